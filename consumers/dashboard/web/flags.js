// What each flag of a message means, in the order of stream_lf/series/flags.py.

const FLAG_MEANINGS = {
  "warming-up": "The series has less than a week of values, so its forecasts are rough.",
  fallback: "No model had an answer, so the last cycle's shape was used.",
  gap: "Samples were missing before this one.",
  jitter: "The time was off the regular step.",
  partial: "A step had only some of its finer samples.",
  spike: "A lone value was far from its neighbours, and was not learnt.",
  stuck: "The meter has repeated itself for too long.",
  drift: "The level has changed for good.",
  glitch: "A register gave a wrong reading.",
  reset: "A register started again.",
  "bad-input": "An input, such as the temperature, was unusable and left out.",
  "no-weather": "A forecast of the weather was missing.",
  repeat: "The same time came again.",
  late: "A sample came after a later one.",
  clock: "A time was far ahead, as from a broken clock.",
  "no-zone": "Times with and without an offset were mixed.",
  invalid: "A value was not a usable number.",
  empty: "A sample had no value.",
  corrected: "A late or corrected reading changed the past, and later forecasts use it.",
  rescaled: "The values changed in scale or sign, and the forecasts have followed.",
  asleep: "The device was silent at its usual hours, which count as zero.",
  unreported: "Some of the hours ahead are never reported, so their forecasts are guesses.",
  shutdown: "A yearly shutdown is under way, or lies within the horizon.",
  merged: "Two or more signals seem to share this name.",
  "looks-on-change": "The feed seems to report only when its value changes.",
  "looks-energy": "The readings seem to be amounts, such as kWh, and not levels.",
  "looks-register": "The readings only rise, as a register's do.",
  "too-large": "The series would need too large a state, and gets no forecasts.",
};

export function flagMeaning(name) {
  return FLAG_MEANINGS[name] ?? "";
}
