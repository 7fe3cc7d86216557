import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'acorn';
import { simple } from 'acorn-walk';
import { PACKAGE } from './node-red.mjs';
import { ROOT } from './resources.mjs';

const field = (object, name) => object.properties.find(({ key }) => key?.name === name)?.value;

/** The types that a reader of the built HTML files finds: literal names with literal definitions. */
export function nodeTypes() {
  const found = [];
  for (const [family, entry] of Object.entries(PACKAGE['node-red'].nodes)) {
    const html = readFileSync(join(ROOT, entry.replace(/\.js$/, '.html')), 'utf8');
    for (const [, script] of html.matchAll(/<script type="text\/javascript">(.*?)<\/script>/gs)) {
      simple(parse(script, { ecmaVersion: 2020 }), {
        CallExpression({ callee, arguments: [name, definition] }) {
          if (callee.property?.name !== 'registerType') return;
          if (name.type !== 'Literal' || definition.type !== 'ObjectExpression') return;
          const objects = [definition, field(definition, 'defaults'), field(definition, 'credentials') ?? definition];
          const inline = objects.every(({ properties }) => properties?.every(({ key }) => key));
          found.push({ family, html, inline, type: name.value, icon: field(definition, 'icon')?.value });
        },
      });
    }
  }
  return found;
}
