// Every size that you may need to change, in millimetres. Measure your own parts before you print.

build = "easy"; // "easy" or "full-band"
card = false;   // true makes room for the Adalogger FeatherWing

// Printer
wall = 1.6;  // four lines of a 0.4 mm nozzle
play = 0.15; // on each side of a push fit
$fn = 48;

// Bell
bell_diameter = 34;
bell_height = 6;
chamber_depth = 2.5; // shallow, since less air gives more pressure; deep enough that skin does not close the port
rim_width = 3;
port_diameter = 2;

// Microphone: the round INMP441 breakout, or the AOM-5024L-HD-R capsule
microphone_diameter = build == "easy" ? 15 : 9.8;
microphone_height = build == "easy" ? 3 : 5;
gasket_height = 1; // double-sided foam tape between microphone and bell
solder_height = 2; // joints and wires behind the microphone
cable_diameter = 3;

// Electronics, as [length, width, height]
board = [52.5, 22.9, 7.6];     // a Feather without headers, to the top of its battery socket
board_thickness = 1.6;
board_hole_inset = 2.54;       // from both edges, at the USB end
cell = [60, 36, 8];            // Adafruit 2011, with 1 mm added to its listed thickness
cell_room = 1;                 // on every side: a pouch must never be squeezed
converter = [28, 18, 7];       // the PCM1809's adapter with its capacitors; full-band build only
wing = [51, 23, 8];            // the Adalogger without headers, with its coin cell, on foam tape
power_switch = [8.8, 3.9, 3.9]; // SS12D00, body only
usb_plug = [12.5, 7.5];        // width and height of the plug's moulding
