// Draws the strips.
import { DATA } from "../shared/page.js";
import { drawStill } from "../shared/timeline.js";

drawStill(DATA.timelines, null);
