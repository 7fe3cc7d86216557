import assert from 'node:assert/strict';
import { SendFailure } from '../../dist/src/delivery/channel.js';
import { recordStatus } from '../../dist/src/delivery/statuses.js';
import { describeOnBothDatabases } from '../support/databases.mjs';
import { OutboxRig } from '../support/outbox-rig.mjs';

const FAILED = { status: 'failed', error: { code: 'WINDOW_CLOSED', message: 'Closed' } };

describeOnBothDatabases("a provider's later statuses", (emptyStore) => {
  const start = async (options) =>
    Object.assign(new OutboxRig(await emptyStore()), { failsLater: true }).start(options);

  it('only move a record forward, and its content goes once it has arrived', async () => {
    const rig = await start();
    await rig.accept('a1');
    assert.equal((await rig.rows('herald_bodies')).length, 1);
    for (const status of ['read', 'sent', 'delivered', 'novel', 'failed']) {
      assert.equal(await recordStatus(rig.store, { providerId: 'id-a1' }, { status }), rig.reports[0].id);
    }
    const [{ state, provider_status }] = await rig.rows();
    assert.deepEqual(
      [state, JSON.parse(provider_status).status, await rig.rows('herald_bodies')],
      ['sent', 'read', []],
    );
    assert.equal(await recordStatus(rig.store, { providerId: 'unknown' }, FAILED), undefined);
  });

  it('settle a held send that the provider says has failed', async () => {
    const rig = await start({ onUnknown: 'hold' });
    rig.behave = () => Promise.reject(new SendFailure('unknown', 'OUTCOME_UNKNOWN', 'Lost'));
    await rig.accept('a1');
    await recordStatus(rig.store, { providerId: '?', deliveryId: rig.reports[0].id }, FAILED);
    rig.outbox.lookAgain();
    await rig.quiet();
    assert.deepEqual(rig.outcomes, ['a1 held OUTCOME_UNKNOWN', 'a1 failed WINDOW_CLOSED']);
  });

  it('make one dead letter of a failure, even of one that overtakes its send', async () => {
    const rig = await start();
    rig.behave = async (_text, { deliveryId }) =>
      void (await recordStatus(rig.store, { providerId: '?', deliveryId }, FAILED));
    await rig.accept('a1');
    await recordStatus(rig.store, { providerId: 'id-a1' }, FAILED);
    rig.outbox.lookAgain();
    await rig.quiet();
    assert.deepEqual(rig.outcomes, ['a1 sent', 'a1 failed WINDOW_CLOSED']);
  });
});
