// Reads Telegram's markup by its published rules. It gives the text that would show, or throws as Telegram refuses.

function markdown(source) {
  const open = [];
  let text = '';
  for (let at = 0; at < source.length;) {
    const rest = source.slice(at, at + 3);
    const top = open.at(-1);
    const inCode = top === '`' || top === '```';
    if (/^\\[\t-~]/.test(rest)) {
      text += rest[1];
      at += 2;
    } else if (!(inCode ? /^`/ : /^[_*[\]()~`>#+\-=|{}.!]/).test(rest) || (rest[0] === '>' && /(^|\n)$/.test(text))) {
      text += source[at++];
    } else if (rest[0] === ']' && top === '[') {
      const [link] = /^\](\((\\[^]|[^\\)])*\))?/.exec(source.slice(at));
      open.pop();
      at += link.length;
    } else {
      const [mark] = (top === '`' ? /^`/ : /^(```|__|\|\||[`*_~[])/).exec(rest) ?? [];
      if (!mark) throw new Error(`Character '${rest[0]}' is reserved and must be escaped`);
      at += mark.length;
      if (mark === top) open.pop();
      else if (open.push(mark) && mark === '```') at += /^([^\s`]*\n)?/.exec(source.slice(at))[0].length;
    }
  }
  if (open.length > 0) throw new Error(`Can't find end of the entity ${open.at(-1)}`);
  return text;
}

function html(source) {
  const open = [];
  const entities = { lt: '<', gt: '>', amp: '&', quot: '"' };
  const text = source.replace(/<(\/?)([\w-]*)[^<>]*>|<|&(lt|gt|amp|quot|#\d+);/g, (all, closing, tag, entity) => {
    if (entity) return entities[entity] ?? String.fromCodePoint(entity.slice(1));
    if (!/^(b|i|u|s|a|code|pre|blockquote|tg-spoiler)$/.test(tag)) throw new Error(`Unsupported start tag "${all}"`);
    if (closing ? open.pop() !== tag : !open.push(tag)) throw new Error('Unmatched end tag');
    return '';
  });
  if (open.length > 0) throw new Error(`Can't find end tag corresponding to start tag "${open.at(-1)}"`);
  return text;
}

export const shownText = (source, parseMode) => ({ MarkdownV2: markdown, HTML: html })[parseMode]?.(source) ?? source;
