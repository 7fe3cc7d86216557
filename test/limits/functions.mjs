import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/resources.mjs';
import { article } from '../support/tectonic.mjs';
import { startHttpServer } from '../support/tcp.mjs';
import { many, nested, refusalOf, running, slow, text } from './rig.mjs';

const ASSETS = { type: 'latex-pdf', template: article('{% for file in payload %}{{ asset(file) }} {% endfor %}') };

async function script(answer, warpscript = '') {
  const { url } = await startHttpServer(answer);
  return { type: 'WarpScript', warpurl: url, warpscript };
}
const silent = () => new Promise(() => {});

export const FUNCTION_CASES = {
  'LaTeX: Assets of a job': (red, over) => refusalOf(red, ASSETS, { payload: many(over, () => Buffer.alloc(1)) }),
  'LaTeX: Assets together': (red, over) => refusalOf(red, ASSETS, { payload: [Buffer.alloc(over)] }),
  // Random bytes cannot be compressed, so the PDF that embeds them is larger than they are.
  'LaTeX: A PDF': slow((red, over) => {
    const template = article(
      'x\\special{pdf:fstream @file ({{ asset(payload) }})}\\special{pdf:docinfo << /File @file >>}',
    );
    return refusalOf(red, { type: 'latex-pdf', template }, { payload: randomBytes(over) });
  }),
  "LaTeX: Tectonic's messages"(red, over) {
    const binary = join(tempFolder(), 'talkative');
    writeFileSync(binary, `#!/bin/sh\nhead -c ${over} /dev/zero\n`, { mode: 0o755 });
    return refusalOf(red, { ...ASSETS, binary });
  },
  async 'LaTeX, WarpScript: Waiting jobs'(red, over) {
    const { send, refusal } = await running(red, await script(silent));
    // One of them runs.
    send(...many(over + 1, () => ({})));
    return refusal();
  },

  'WarpScript: A script': async (red, over) => refusalOf(red, await script(silent, text(over))),
  'WarpScript: A message, written as WarpScript': async (red, over) =>
    refusalOf(red, await script(silent), { payload: text(over) }),
  'WarpScript: Levels of nesting in a message': async (red, over) => refusalOf(red, await script(silent), nested(over)),
  'WarpScript: Outputs': async (red, outputs) => refusalOf(red, { ...(await script(silent)), outputs }),
  'WarpScript: An answer': async (red, over) => refusalOf(red, await script(() => ({ body: '[]'.padEnd(over) }))),
};
