import { type SlackChannel, slackSender } from '../../src/channels/slack/slack';
import { borrow } from '../shared/config-node';
import { runNode } from '../shared/lifecycle';
import { createOutNode } from '../shared/out-node';
import type { Start } from '../shared/red';

export const start: Start = (RED, node, properties) =>
  runNode(RED, node, (tools) => {
    const channel = borrow<SlackChannel>(RED, properties.config, 'herald-slack-config', tools);
    return createOutNode(RED, node, properties, tools, { ...slackSender(channel), mode: 'slack' });
  });
