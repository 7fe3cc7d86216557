import { smsSender } from '../../src/channels/sms/twilio';
import { borrow } from '../shared/config-node';
import { runNode } from '../shared/lifecycle';
import { createOutNode } from '../shared/out-node';
import type { Start } from '../shared/red';
import type { SmsAccount } from './herald-sms-config';

export const start: Start = (RED, node, properties) =>
  runNode(RED, node, (tools) => {
    const account = borrow<SmsAccount>(RED, properties.config, 'herald-sms-config', tools);
    const sender = smsSender(account.channel, properties);
    return account.inform(createOutNode(RED, node, properties, tools, { ...sender, mode: 'sms' }), tools);
  });
