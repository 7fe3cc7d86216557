import { telegramSender } from '../../src/channels/telegram/sender';
import { borrow } from '../shared/config-node';
import { runNode } from '../shared/lifecycle';
import { createOutNode } from '../shared/out-node';
import type { Start } from '../shared/red';
import type { TelegramAccount } from './herald-telegram-config';

export const start: Start = (RED, node, properties) =>
  runNode(RED, node, (tools) => {
    const { channel } = borrow<TelegramAccount>(RED, properties.config, 'herald-telegram-config', tools);
    return createOutNode(RED, node, properties, tools, { ...telegramSender(channel, properties), mode: 'telegram' });
  });
