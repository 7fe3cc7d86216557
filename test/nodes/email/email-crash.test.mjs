import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sending } from '../../support/email-flows.mjs';
import { NodeRed } from '../../support/node-red.mjs';
import { cleanUp, describeWith, tempFolder } from '../../support/resources.mjs';
import { SmtpServer } from '../../support/smtp.mjs';

const numbered = (count) => Array.from({ length: count }, (_, index) => ({ payload: String(index) }));
const distinct = (mails) => new Set(mails.map(({ text }) => text));

describeWith(['openssl'], 'email-out: crashes and disks', () => {
  it('delivers all 200 mails accepted during an outage, after kill -9', async () => {
    const { red, smtp, out } = await sending({ red: await NodeRed.start(), server: await SmtpServer.reserve() });
    out.send(...numbered(200));
    await out.completed.atLeast(200);
    await red.stop('SIGKILL');
    await smtp.start();
    await red.start();
    const sent = await out.output.atLeast(200);
    const inOrder = numbered(200).map(({ payload }) => payload);
    assert.deepEqual(
      [smtp.mails.items.map(({ text }) => text), sent.map(({ payload }) => payload)],
      [inOrder, inOrder],
    );
  });

  it('repeats no more than `queue` sends after kill -9 in mid-flow', async () => {
    const smtp = await SmtpServer.reserve();
    const { red, out } = await sending({ red: await NodeRed.start(), server: smtp, node: { queue: 4 } });
    smtp.afterData = () => smtp.mails.items.length > 40 && new Promise(() => {});
    await smtp.start();
    out.send(...numbered(100));
    await out.completed.atLeast(100);
    await smtp.mails.atLeast(44);
    smtp.afterData = undefined;
    await red.restart('SIGKILL');
    await out.output.until((all) => new Set(all.map(({ payload }) => payload)).size === 100);
    assert.deepEqual([distinct(smtp.mails.items).size, smtp.mails.items.length], [100, 104]);
  });

  it('brings what expired while it was down to Catch, with the message', async () => {
    const { red, out } = await sending({
      red: await NodeRed.start(),
      server: { onRcpt: () => new Promise(() => {}) },
      node: { retryFor: 0.001 },
    });
    out.send({ payload: 'running' }, { payload: 'queued', file: Buffer.from('kept') });
    await out.completed.atLeast(2);
    await out.status(/^1 \(1\/1\)/);
    await red.restart('SIGKILL');
    const [first, second] = await out.caught.atLeast(2);
    assert.deepEqual([first.payload, first.error.code, first.delivery.status], ['running', 'OUTCOME_UNKNOWN', 'held']);
    assert.deepEqual([second.payload, second.error.code, second.file], ['queued', 'EXPIRED', Buffer.from('kept')]);
  });

  it('refuses messages when its store is damaged, and leaves the file alone', async () => {
    const red = new NodeRed();
    const file = join(red.userDir, 'herald/herald.db');
    const junk = 'not a database '.repeat(500);
    mkdirSync(join(file, '..'));
    writeFileSync(file, junk);
    const { out } = await sending({ red: await red.start() });
    out.send({ payload: 'x' });
    assert.equal((await out.caught.next()).error.code, 'STORE_DAMAGED');
    assert.equal((await out.status(/store damaged/)).fill, 'red');
    assert.equal(readFileSync(file, 'utf8'), junk);
  });

  it('refuses messages on a really full disk, and loses none that it accepted', async function () {
    const userDir = tempFolder();
    const disk = join(userDir, 'herald');
    mkdirSync(disk);
    // Only root can mount a small disk. The store's own suite covers the rest of the users.
    if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=3m', 'tmpfs', disk]).status !== 0) this.skip();
    cleanUp(() => spawnSync('umount', [disk]));
    writeFileSync(join(disk, 'filler'), Buffer.alloc(2 << 20));

    const { smtp, out } = await sending({ red: await NodeRed.start({ userDir }), server: await SmtpServer.reserve() });
    out.send(...numbered(30).map((msg) => ({ ...msg, ballast: Buffer.alloc(50_000) })));
    const answered = () => out.caught.items.length + out.completed.items.length === 30;
    await Promise.race([out.caught.until(answered), out.completed.until(answered)]);
    assert.deepEqual(new Set(out.caught.items.map(({ error }) => error.code)), new Set(['STORE_FULL']));
    const accepted = out.completed.items.map(({ payload }) => payload).sort();
    assert.ok(accepted.length > 0);

    rmSync(join(disk, 'filler'));
    await smtp.start();
    await out.output.atLeast(accepted.length);
    assert.deepEqual(smtp.mails.items.map(({ text }) => text).sort(), accepted);
  });
});
