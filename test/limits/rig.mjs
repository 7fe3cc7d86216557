import { uniqueId } from '../support/node-red.mjs';

export const text = (length) => 'x'.repeat(length);
export const many = (length, make) => Array.from({ length }, (_, n) => make(n));
export const nested = (levels) => (levels === 0 ? 1 : { inner: nested(levels - 1) });

/** For a case that has to fill something up first. Only `npm run limits` runs it. */
export const slow = (run) => Object.assign(run, { slow: true });

/** Deploys a node. `caught` gets its errors alone, so that no huge message is kept or carried back. */
export async function running(red, settings, more = []) {
  const [id, output, errors, done] = ['node', 'output', 'errors', 'done'].map(uniqueId);
  await red.deploy([
    more,
    { ...settings, id, wires: Object.assign([[output]], settings.wires) },
    { id: 'catch', type: 'catch', scope: [id], wires: [['error']] },
    { id: 'error', type: 'function', func: 'return { error: msg.error };', wires: [[errors]] },
    { id: 'complete', type: 'complete', scope: [id], wires: [['empty']] },
    { id: 'empty', type: 'function', func: 'return {};', wires: [[done]] },
    [output, errors, done].map((name) => ({ id: name, type: 'debug', active: false })),
  ]);
  const [send, completed] = [(...messages) => red.send(id, ...messages), red.received(done)];
  return {
    id,
    send,
    output: red.received(output),
    refusal: async () => (await red.received(errors).next()).error,
    /** Sends messages in batches, and fails if any is refused. */
    async fill(messages) {
      for (let start = 0; start < messages.length; start += 500) {
        const [batch, before] = [messages.slice(start, start + 500), completed.items.length];
        send(...batch);
        await completed.atLeast(before + batch.length);
      }
    },
  };
}

export async function refusalOf(red, settings, msg = {}, more = []) {
  const node = await running(red, settings, more);
  node.send(msg);
  return node.refusal();
}

/** An API's answer, in the shape of an error. */
export const asRefusal = ({ code, error }) => ({ code, message: error });
