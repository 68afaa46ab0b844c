// The board and the cell lie side by side, which keeps the case flat and the cell away from the antenna.
// The origin is the inner corner of the floor beside the USB socket.
include <sizes.scad>

margin = 0.5;      // around the board
standoff = 2;      // room for solder joints under the board
lip_height = 2;
lead_room = 3;     // for the cell's wires
corner_radius = 2.4;

board_at = [margin, wall + margin, standoff];
aisle_y = board_at.y + board.y + margin;
// The aisle takes the battery plug, the switch, the wires and the converter.
aisle_width = build == "easy" ? 10 : converter.y + 2 * margin;
// The wing lies beside the board. Stacked on it, it would hide the LED and cover the antenna.
wing_y = aisle_y + aisle_width;
divider_y = wing_y + (card ? wing.y + 2 * margin : 0);
cell_at = [cell_room + lead_room, divider_y + wall + cell_room, 0];
converter_at = [20, aisle_y + margin, 0];
inside = [
    max(cell_at.x + cell.x + cell_room, board_at.x + board.x + margin),
    cell_at.y + cell.y + cell_room,
    max(cell.z + cell_room, standoff + board.z) + lip_height,
];
switch_at = [inside.x - power_switch.y, board_at.y + (board.y - power_switch.x) / 2, standoff];
wing_at = [inside.x - wing.x - play, wing_y + margin, 0];
card_opening = [18, 4.5]; // for a card 11 mm wide and a fingernail, level with the wing's socket
usb_centre = [0, board_at.y + board.y / 2, standoff + board_thickness + 1.6];

module outline() offset(r = corner_radius, $fn = 16) offset(delta = wall - corner_radius) square([inside.x, inside.y]);

// Square inside, because a rounded corner would pinch the cell.
module opening() square([inside.x, inside.y]);

// A plate of the case's outline whose lower edge is chamfered, so that no sharp edge meets the skin.
module plate() hull() {
    linear_extrude(wall) offset(delta = -1) outline();
    translate([0, 0, 1]) linear_extrude(wall - 1) outline();
}

module board_supports() {
    for (y = [board_hole_inset, board.y - board_hole_inset])
        translate([board_at.x + board_hole_inset, board_at.y + y, -1]) {
            cylinder(d = 4, h = standoff + 1, $fn = 16);
            cylinder(d = 2, h = standoff + board_thickness + 1, $fn = 16);
        }
    // The two boards have different holes at the far end, so that end rests on a pad.
    translate([board_at.x + board.x - 8, board_at.y + board.y / 2 - 4, -1]) cube([6, 8, standoff + 1]);
}

module switch_shelf() translate([switch_at.x, switch_at.y, -1]) cube([power_switch.y + 1, power_switch.x, standoff + 1]);

// Keeps solder joints away from the pouch, and carries the lid, so that a sleeper's weight is not on the cell.
// It stops short of the USB end, where the cell's wires pass, and steps down at the far end for the lid's lip.
module divider() translate([lead_room + 5, divider_y, -1]) {
    length = inside.x - lead_room - 5;
    cube([length - wall - 3 * play, wall, inside.z + 1]);
    cube([length + 1, wall, inside.z - lip_height - play + 1]);
}

module wall_holes() {
    translate(usb_centre - [wall + 1, usb_plug.x / 2, usb_plug.y / 2]) cube([wall + 1.1, usb_plug.x, usb_plug.y]);
    translate([inside.x - 0.1, switch_at.y + 2, switch_at.z + 0.7])
        cube([wall + 1, power_switch.x - 4, power_switch.z - 1.4]);
    translate([inside.x - 0.1, aisle_y + (aisle_width - cable_diameter) / 2, inside.z - lip_height - cable_diameter - play])
        cube([wall + 1, cable_diameter + 2 * play, inside.z]);
    if (card) translate([inside.x - 0.1, wing_at.y + (wing.y - card_opening.x) / 2, gasket_height + board_thickness - 1])
        cube([wall + 1, card_opening.x, card_opening.y]);
}

module case() {
    difference() {
        union() {
            translate([0, 0, -wall]) plate();
            linear_extrude(inside.z) difference() { outline(); opening(); }
            board_supports();
            switch_shelf();
            divider();
        }
        wall_holes();
    }
}

module lid() translate([0, 0, inside.z]) difference() {
    union() {
        translate([0, 0, wall]) mirror([0, 0, 1]) plate();
        translate([0, 0, -lip_height]) linear_extrude(lip_height + 0.5) difference() {
            offset(delta = -play) opening();
            offset(delta = -play - wall) opening();
        }
    }
    // The slots let the board's heat out and its LED be seen.
    for (x = [6:5:board.x - 6]) translate([x, board_at.y + 2, -1]) cube([1.5, board.y - 4, wall + 2]);
}

// Stand-ins for the bought parts, for the pictures and the fit tests.

module board() translate(board_at) {
    linear_extrude(board_thickness) difference() {
        square([board.x, board.y]);
        for (y = [board_hole_inset, board.y - board_hole_inset])
            translate([board_hole_inset, y]) circle(d = 2.5, $fn = 16);
    }
    translate([0, board.y / 2 - 4.5, 1]) cube([7, 9, 3.8]);   // USB socket
    translate([7, board.y - 8, 1]) cube([8, 14, board.z - 1]); // battery socket and plug
    translate([board.x - 26, 2.5, 1]) cube([26, 18, 3.8]);    // radio module
}

module cell() translate(cell_at) cube(cell);

module converter() translate(converter_at) cube(converter);

module wing() translate(wing_at) {
    cube([wing.x, wing.y, gasket_height + board_thickness]);
    cube([wing.x / 2, wing.y, wing.z]); // coin cell
    translate([wing.x - 15, wing.y / 2 - 5.5, gasket_height + board_thickness - 0.1]) cube([30, 11, 2]); // a card, half out
}

module power_switch() translate(switch_at) cube([power_switch.y, power_switch.x, power_switch.z]);

module usb_plug() translate(usb_centre - [15, usb_plug.x / 2 - play, usb_plug.y / 2 - play])
    cube([15, usb_plug.x - 2 * play, usb_plug.y - 2 * play]);
