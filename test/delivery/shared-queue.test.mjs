import assert from 'node:assert/strict';
import { emptyDatabase, openSharedStore } from '../support/databases.mjs';
import { OutboxRig } from '../support/outbox-rig.mjs';
import { describeWith } from '../support/resources.mjs';

describeWith(['postgres'], 'a shared queue that closes', () => {
  const start = async () => new OutboxRig(openSharedStore(await emptyDatabase())).start();

  it('leaves the store working when a send ends after its worker has', async () => {
    const rig = await start();
    let finish;
    rig.behave = () => new Promise((resolve) => (finish = resolve));
    await rig.accept('a1');
    await rig.outbox.queue.bull.rest(true);
    const closing = rig.outbox.close();
    await rig.quiet();
    // It has no ticket yet, so the end of the send calls BullMQ from within a write.
    await rig.offer('b1');
    rig.behave = undefined;
    finish();
    await closing;
    assert.equal(await rig.outbox.cancel(), 1);
    assert.deepEqual((await rig.rows()).map(({ state }) => state).sort(), ['cancelled', 'sent']);
  });

  it('leaves no listener on the pool, which would keep the closed node in memory', async () => {
    const rig = await start();
    const listeners = () => rig.outbox.queue.bull.pool.listenerCount('error');
    const before = listeners();
    await rig.close();
    await rig.start();
    assert.equal(listeners(), before);
  });
});
