import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parseRules } from '../../dist/src/alerts/rules.js';
import { AlertService } from '../../dist/src/alerts/service.js';
import { silenceByMessage } from '../../dist/src/alerts/silence-request.js';
import { TestClock } from '../support/clock.mjs';
import { openStore } from '../support/databases.mjs';
import { cleanUp } from '../support/resources.mjs';

async function turns(count) {
  for (let turn = 0; turn < count; turn++) await nextTurn();
}

describe('the alert service', () => {
  it('holds lines for a silence that comes while it waits for another', async () => {
    const [store, clock, emitted] = [openStore(), new TestClock(), []];
    const service = new AlertService({
      owner: 'node',
      rules: Promise.resolve(parseRules(['disk', 'fire'].map((name) => ({ name, match: name })))),
      digestMs: 0,
      store,
      clock,
      handover: { open: async () => {}, landed: async () => {} },
      emit: ({ ruleName }) => emitted.push(ruleName),
      trouble: assert.fail,
    });
    cleanUp(() => service.close());
    await service.push(['nothing']);

    service.waitFor(turns(20));
    const first = service.push(['nothing']);
    await turns(10);
    service.waitFor(turns(40).then(() => silenceByMessage(store, 'node', { rule: 'disk', minutes: 5 }, clock.now())));
    await Promise.all([first, service.push(['disk', 'fire'])]);
    await service.drain();
    assert.deepEqual(emitted, ['fire']);
  });
});
