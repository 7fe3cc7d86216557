import type { DiscordChannel } from '../../src/channels/discord/channel';
import { discordSender } from '../../src/channels/discord/sender';
import { borrow } from '../shared/config-node';
import { runNode } from '../shared/lifecycle';
import { createOutNode } from '../shared/out-node';
import type { Start } from '../shared/red';

export const start: Start = (RED, node, properties) =>
  runNode(RED, node, (tools) => {
    const channel = borrow<DiscordChannel>(RED, properties.config, 'herald-discord-config', tools);
    return createOutNode(RED, node, properties, tools, { ...discordSender(channel, properties), mode: 'discord' });
  });
