import { sharedNodeRed } from '../node-red.mjs';
import { startCloud } from './cloud.mjs';
import { Phone, sessionAction } from './phone.mjs';

export const ADA = '15550100001';

export async function deployNodes(red, config, { out: outNode, in: inNode, more = [] } = {}) {
  const out = red.watch({ type: 'whatsapp-out', config: config.id, to: ADA, ...outNode });
  const inbox = red.watch({ type: 'whatsapp-in', config: config.id, ...inNode });
  const flow = [config, out, inbox, more];
  await red.deploy(flow);
  const payloads = async (count) => (await inbox.output.atLeast(count)).map(({ payload }) => payload);
  return { red, config, out, inbox, flow, payloads };
}

/** An out and an in node in official mode. */
export async function official({ red, account, ...nodes } = {}) {
  const cloud = await startCloud();
  return { cloud, ...(await deployNodes(red ?? (await sharedNodeRed()), cloud.config(account), nodes)) };
}

/** An out and an in node in web mode, linked to a scripted phone unless `link` is false. */
export async function web({ red, account, link = true, ...nodes } = {}) {
  red ??= await sharedNodeRed();
  const phone = await Phone.attach(red);
  const deployed = await deployNodes(red, phone.config(account), nodes);
  const click = (action) => sessionAction(red, deployed.config, action);
  const scan = async () => {
    await click('connect');
    await deployed.inbox.status(/waiting for QR/);
    phone.logIn();
    await deployed.inbox.status(/^ready$/);
  };
  if (link) await scan();
  return { ...deployed, phone, click, scan };
}
