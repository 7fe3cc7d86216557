const BREAKS = ['\n\n', '\n', ' '];
const graphemes = new Intl.Segmenter();

/**
 * Cuts text into parts of at most `limit` UTF-16 units, which joined give the text again. A cut falls after a
 * paragraph, a line or a word if there is one in the second half of the part, and else between characters.
 */
export function splitText(text: string, limit: number): string[] {
  const parts: string[] = [];
  let start = 0;
  while (text.length - start > limit) {
    const length = firstPartLength(text.slice(start, start + limit + 2), limit);
    parts.push(text.slice(start, (start += length)));
  }
  return start < text.length ? [...parts, text.slice(start)] : parts;
}

function firstPartLength(window: string, limit: number): number {
  for (const mark of BREAKS) {
    const at = window.lastIndexOf(mark, limit - mark.length);
    if (at >= limit / 2) return at + mark.length;
  }
  const boundary = graphemes.segment(window).containing(limit)?.index;
  // One character can be longer than the limit, by piling up accents. Its surrogate pairs still stay whole.
  return boundary || (/[\udc00-\udfff]/.test(window.charAt(limit)) ? limit - 1 : limit);
}
