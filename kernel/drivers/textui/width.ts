/** How many cells a character takes, after Unicode's East Asian Width (UAX #11). */

type Ranges = readonly (readonly [first: number, last: number])[];

const WIDE: Ranges = [
  [0x1100, 0x115f], // Hangul initials
  [0x2e80, 0x303e], // CJK radicals and punctuation
  [0x3041, 0xa4cf], // kana, Chinese characters, Yi
  [0xac00, 0xd7a3], // Hangul syllables
  [0xf900, 0xfaff], // compatibility ideographs
  [0xfe30, 0xfe6f], // vertical and small forms
  [0xff01, 0xff60], // full-width forms
  [0xffe0, 0xffe6],
  [0x1f300, 0x1faff], // emoji
  [0x20000, 0x3fffd], // rarer Chinese characters
];

const ZERO_WIDTH: Ranges = [
  [0x0080, 0x009f], // C1 controls
  [0x0300, 0x036f], // combining accents
  [0x200b, 0x200f], // joiners and direction marks
  [0xfe00, 0xfe0f], // variation selectors
  [0xfeff, 0xfeff], // byte order mark
];

export function character_width(code_point: number): 0 | 1 | 2 {
  if (code_point < 0x80) return 1;
  const within = (ranges: Ranges): boolean =>
    ranges.some(([first, last]) => code_point >= first && code_point <= last);
  return within(WIDE) ? 2 : within(ZERO_WIDTH) ? 0 : 1;
}
