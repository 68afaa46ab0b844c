// The bell lies on the skin and carries the microphone on its back. The cap covers the microphone.
// Here the bell's back is at z = 0, and the skin is above it.
include <sizes.scad>

bell_radius = bell_diameter / 2;
overlap = 2; // how far the cap slides over the bell
cap_radius = bell_radius + play + wall;
cap_depth = gasket_height + microphone_height + solder_height;

assert(microphone_diameter < bell_diameter - 4 * wall, "the microphone is too wide for this bell");
assert(bell_height - chamber_depth >= wall, "the bell is too thin behind its chamber");

// Its back is flat, so that the face which the microphone seals against is printed on the bed.
module bell() {
    rim_centre = [cap_radius - rim_width / 2, bell_height - rim_width / 2];
    rim = [for (angle = [0:15:105]) rim_centre + rim_width / 2 * [cos(angle), sin(angle)]];
    rotate_extrude() polygon(concat(
        [[port_diameter / 2, 0], [bell_radius, 0]],
        [[bell_radius, overlap], [cap_radius, overlap + play + wall]],
        rim,
        [[port_diameter / 2, bell_height - chamber_depth]]
    ));
}

module cap() {
    top = -cap_depth - wall;
    ledge = bell_radius - wall;
    chamfer = 3;
    difference() {
        rotate_extrude() polygon([
            [0, top], [cap_radius - chamfer, top], [cap_radius, top + chamfer], [cap_radius, overlap],
            [bell_radius + play, overlap], [bell_radius + play, 0], [ledge, 0], [ledge, -cap_depth + 1],
            [ledge - 1, -cap_depth], [0, -cap_depth],
        ]);
        // Open towards the bell, so that the cable can be soldered first.
        translate([ledge - 1, -cable_diameter / 2 - play, -cable_diameter - play])
            cube([cap_radius, cable_diameter + 2 * play, cable_diameter + overlap + 1]);
    }
}

module microphone() {
    translate([0, 0, -gasket_height - microphone_height])
        cylinder(d = microphone_diameter, h = microphone_height);
}
