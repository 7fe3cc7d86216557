import { createHash } from 'node:crypto';

const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;
/** Only Latin letters and digits, because other scripts may have no spaces between their words. */
const WORD = /[a-z\p{N}]+/giu;
/** A random-looking part, and all that is joined on after it: the end of api-7d9f-xkqzp. */
const ID_WITH_SUFFIX = /(?<![a-z\d])(?=[a-z\d]{4})[a-z]*\d+[a-z]+\d[a-z\d]*(?:[-_]+[a-z\d]+)+/gi;
const VARIABLE =
  /\p{N}|^[a-f]{8,}$|^(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mon|Tue|Wed|Thu|Fri|Sat|Sun|AM|PM)$/u;
/** The parts of a date, an address or a decimal number count as one, however many there are. */
const RUN = /[-+]?#(?:[-+:.,/_ ]{1,3}#)*/g;
const MAX_CHARACTERS = 2000;

/** Sixteen hex digits that stay the same when only timestamps, ids and numbers change. */
export function fingerprint(ruleName: string, line: string): string {
  const shape = line
    .slice(0, 2 * MAX_CHARACTERS)
    .replace(UUID, '#')
    .replace(ID_WITH_SUFFIX, (id) => (/^\d\dT/.test(id) ? id : '#'))
    .replace(WORD, (word) => (VARIABLE.test(word) ? '#' : word))
    .replace(/\s+/g, ' ')
    .replace(RUN, '#')
    .slice(0, MAX_CHARACTERS)
    .trim();
  return createHash('sha256').update(`${ruleName}\n${shape}`).digest('hex').slice(0, 16);
}
