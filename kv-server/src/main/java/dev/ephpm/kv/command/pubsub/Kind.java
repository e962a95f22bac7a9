package dev.ephpm.kv.command.pubsub;

/** The three kinds of subscription, with the words that their replies use. */
enum Kind {
  CHANNEL("", "message"),
  PATTERN("p", "pmessage"),
  SHARD("s", "smessage");

  final String subscribe;
  final String unsubscribe;
  final String message;

  Kind(String prefix, String message) {
    this.subscribe = prefix + "subscribe";
    this.unsubscribe = prefix + "unsubscribe";
    this.message = message;
  }
}
