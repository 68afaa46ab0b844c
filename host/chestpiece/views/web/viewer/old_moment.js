// Reads a night as timeline.py describes it: its labels as spans, and what there is to say about one moment.
"use strict";

const hasHeart = (label) => label.startsWith("heart");

/** The runs of `wanted` among `values`, each from its first index to the one after its last. */
function runsOf(values, wanted) {
  const runs = [];
  values.forEach((value, index) => {
    if (value !== wanted) return;
    if (values[index - 1] === wanted) runs.at(-1)[1] += 1;
    else runs.push([index, index + 1]);
  });
  return runs;
}

/** The spans of the clips whose value is `wanted`. */
const clipSpans = (values, wanted) => runsOf(values, wanted).map((run) => run.map((clip) => clip * CLIP_S));

function describeMoment(night, clock, atS) {
  const clip = Math.min(Math.floor(atS / CLIP_S), night.labels.length - 1);
  if (clip < 0 || atS > (clip + 2) * CLIP_S) return `${clock.text(atS)} · not analysed`;
  const minute = Math.floor((clip * CLIP_S) / 60);
  const inClip = ([fromS, toS]) => fromS < (clip + 1) * CLIP_S && toS > clip * CLIP_S;
  const found = (kind) => night.events[kind]?.find(inClip);
  const { heart, breathing } = night;
  const [label, gap, pause] = [night.labels[clip], night.gaps.find(inClip), found("pause")];
  const reason = label.endsWith("noise") && night.reasons[clip];
  const inferred = breathing?.sources[minute] === "heart rhythm" && breathing.minutes[minute];
  const breaths = label !== "gap" && (breathing?.clips[clip] ?? inferred);
  const apnea = breathing?.apnea[minute] ?? null;
  const parts = [
    clock.text(atS),
    (night.label_words[label] ?? label) + (reason ? ` (${reason})` : ""),
    found("left_out") && "left out",
    gap && `gap: ${gap[2]}`,
    heart?.clips[clip] && `${Math.round(heart.clips[clip])} beats a minute`,
    breaths && `${Math.round(breaths)} breaths a minute`,
    found("snore") && "snoring",
    pause && `pause of ${Math.round(pause[1] - pause[0])} s`,
    ...["irregular_rhythm", "premature_beat", "bigeminy", "long_interval"].filter(found).map((kind) => kind.replace("_", " ")),
    apnea !== null && `apnea probability ${apnea.toFixed(2)}`,
  ];
  return parts.filter(Boolean).join(" · ");
}
