import { comparablePhone, parseNumber } from '../../src/channels/phone';
import { listEntries } from '../../src/lists';
import { chatInNode } from '../shared/chat-in';

export const start = chatInNode('sms', 'herald-sms-config', (list) => {
  const allowed = new Set(listEntries(list).map((entry) => comparablePhone(parseNumber(entry, 'Allowed senders'))));
  return ({ from = '' }) => allowed.size === 0 || allowed.has(comparablePhone(from));
});
