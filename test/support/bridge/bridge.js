// Runs inside the tests' Node-RED. It lets the test process send messages to nodes, and see what
// reaches Debug nodes and every status. It adds no node type, so flows under test are ordinary flows.
module.exports = (RED) => {
  const tell = (event) => process.connected && process.send(event);

  RED.hooks.add('onReceive', ({ msg, destination }) => {
    if (destination.node.type !== 'debug') return;
    const { req, res, ...rest } = msg;
    tell({ received: destination.id, msg: { ...rest, ...(req && res && { http: true }) } });
  });
  RED.events.on('node-status', ({ id, status }) => status?.text && tell({ statusOf: id, status }));
  RED.events.on('flows:started', () => tell({ started: true }));

  process.on('message', ({ id, messages, inspect }) => {
    if (inspect) {
      const listeners = RED.events.eventNames().reduce((sum, name) => sum + RED.events.listenerCount(name), 0);
      return tell({ inspection: { resources: process.getActiveResourcesInfo(), listeners } });
    }
    for (const msg of messages) RED.nodes.getNode(id).receive(msg);
  });
  process.on('disconnect', () => process.exit(1));
};
