// Open this file in OpenSCAD. `part` names one part, in its assembled position, or a picture.
include <chest_piece.scad>
include <case.scad>

part = "overview";
for_printing = false;

module half() intersection() {
    children();
    translate([-50, 0, -50]) cube(100);
}

module overview() {
    color("Gainsboro") render() case();
    color("SeaGreen") render() board();
    color("SteelBlue") cell();
    color("DimGray") power_switch();
    if (build == "full-band") color("Purple") converter();
    color("Gainsboro") translate([0, 12, 42]) render() lid();
    translate([inside.x + 35, 15, 0]) color("Coral") bell();
    translate([inside.x + 35, 60, cap_depth + wall]) {
        color("Gainsboro") render() cap();
        color("Purple") microphone();
    }
}

module section() rotate([0, 180, 0]) {
    color("Coral") render() half() bell();
    color("Gainsboro") render() half() cap();
    color("Purple") render() half() microphone();
}

if (part == "overview") overview();
else if (part == "section") section();
else if (part == "bell") bell();
else if (part == "cap") translate([0, 0, for_printing ? cap_depth + wall : 0]) cap();
else if (part == "case") translate([0, 0, for_printing ? wall : 0]) case();
else if (part == "lid" && for_printing) rotate([180, 0, 0]) translate([0, 0, -inside.z - wall]) lid();
else if (part == "lid") lid();
else if (part == "microphone") microphone();
else if (part == "board") board();
else if (part == "cell") cell();
else if (part == "converter") converter();
else if (part == "power_switch") power_switch();
else if (part == "usb_plug") usb_plug();
else assert(false, str("no such part: ", part));
