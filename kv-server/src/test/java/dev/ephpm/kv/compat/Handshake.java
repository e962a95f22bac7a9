package dev.ephpm.kv.compat;

/** What a client is told to speak, and the protocol that it should end up with. */
enum Handshake {
  DEFAULT(3),
  RESP2(2),
  RESP3(3);

  final int protocol;

  Handshake(int protocol) {
    this.protocol = protocol;
  }
}
