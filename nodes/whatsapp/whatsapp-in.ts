import { senderFilter } from '../../src/channels/whatsapp/ids';
import { borrow } from '../shared/config-node';
import { runNode } from '../shared/lifecycle';
import type { Message, Start } from '../shared/red';
import { flag, readSettings, text } from '../shared/settings';
import type { WhatsAppAccount } from './account';

const SETTINGS = {
  allowedSenders: text(),
  allowGroups: flag(true),
  includeOwn: flag(false),
  includeMedia: flag(false),
  includeStatuses: flag(false),
};

export const start: Start = (RED, node, properties) =>
  runNode(RED, node, (tools) => {
    const account = borrow<WhatsAppAccount>(RED, properties.config, 'whatsapp-config', tools);
    const { allowedSenders, allowGroups, includeOwn, includeMedia, includeStatuses } = readSettings(
      SETTINGS,
      properties,
    );
    const isAllowed = senderFilter(allowedSenders);
    // Every in node of the account gets the same object.
    const copy = (message: object): Message => RED.util.cloneMessage({ ...message });

    const unsubscribe = account.subscribe({
      wants: (message) =>
        (message.fromMe ? includeOwn : isAllowed(message)) &&
        (allowGroups || !message.isGroup) &&
        (includeMedia || message.type === 'text'),
      message(message, problem) {
        const msg = copy(problem ? { ...message, mediaError: problem.message } : message);
        if (problem) node.error(problem, msg);
        node.send(msg);
      },
      status: (status) => includeStatuses && node.send([null, copy(status)]),
    });
    const showStatus = (): void => {
      const unready = account.unready();
      const text = RED._(account.mode === 'web' ? 'whatsapp-config.state.ready' : 'whatsapp-in.listening');
      tools.status(unready ? { ...unready, shape: 'ring' } : { fill: 'green', shape: 'dot', text });
    };
    const report = (error: Error, msg: object): void => node.error(error, copy(msg));
    account.on('change', showStatus).on('problem', report);
    showStatus();

    return {
      input: () => Promise.resolve(),
      close() {
        unsubscribe();
        account.off('change', showStatus).off('problem', report);
        return Promise.resolve();
      },
    };
  });
