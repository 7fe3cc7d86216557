/** A rule's `match` as people write it: `ERROR`, `/error/i`, `(?i)error`, or a RegExp. */
export function parsePattern(match: string | RegExp, moreFlags = ''): RegExp {
  const given =
    typeof match === 'string'
      ? (
          /^\/(?<source>.+)\/(?<flags>[gimsu]{0,5})$/s.exec(match) ??
          /^\(\?(?<flags>[ims]{1,3})\)(?<source>.+)$/s.exec(match)
        )?.groups
      : match;
  const { source = match as string, flags = '' } = given ?? {};
  // With g or y, a pattern would start each line where it ended in the last.
  return new RegExp(source, [...new Set(flags + moreFlags.toLowerCase())].join('').replace(/[gy]/g, ''));
}
