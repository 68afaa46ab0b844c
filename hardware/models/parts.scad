// The four parts as they are printed: openscad -o parts.stl hardware/models/parts.scad
// Another `part` gives one part in its assembled position, or a picture.
include <chest_piece.scad>
include <case.scad>

part = "print";

module print() {
    translate([0, 0, wall]) case();
    translate([inside.x + 10, inside.y, inside.z + wall]) rotate([180, 0, 0]) lid();
    translate([cap_radius, -cap_radius - 8, 0]) bell();
    translate([3 * cap_radius + 6, -cap_radius - 8, cap_depth + wall]) cap();
}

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
    if (card) color("DarkSlateBlue") wing();
    color("Gainsboro") translate([-inside.x - 12, 0, -inside.z]) render() lid();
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

if (part == "print") print();
else if (part == "overview") overview();
else if (part == "section") section();
else if (part == "bell") bell();
else if (part == "cap") cap();
else if (part == "case") case();
else if (part == "lid") lid();
else if (part == "microphone") microphone();
else if (part == "board") board();
else if (part == "cell") cell();
else if (part == "converter") converter();
else if (part == "wing") wing();
else if (part == "power_switch") power_switch();
else if (part == "usb_plug") usb_plug();
else assert(false, str("no such part: ", part));
