// Events from the tests' Node-RED. `process.send` queues what the reader has no room for yet, and a kill loses that.
const { writeFileSync } = require('node:fs');
const { deserialize, serialize } = require('node:v8');

const HEADER = 4;
exports.EVENTS_FD = 4;

/** Returns once the system has the whole event. */
exports.writeFrame = (fd, event) => {
  const frame = Buffer.concat([Buffer.alloc(HEADER), serialize(event)]);
  frame.writeUInt32BE(frame.length - HEADER);
  writeFileSync(fd, frame);
};

exports.readFrames = (stream, onEvent) => {
  let length;
  stream.on('readable', () => {
    // A short piece is the end of a frame that a kill cut off.
    for (let piece; (piece = stream.read(length ?? HEADER))?.length === (length ?? HEADER);) {
      if (length) onEvent(deserialize(piece));
      length = length ? undefined : piece.readUInt32BE();
    }
  });
};
