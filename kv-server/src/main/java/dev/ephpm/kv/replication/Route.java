package dev.ephpm.kv.replication;

import dev.ephpm.kv.cluster.data.Key;
import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.Flags;
import dev.ephpm.kv.command.Numbers;
import dev.ephpm.kv.store.Keyspace;
import dev.ephpm.resp.Request;
import java.util.ArrayList;
import java.util.List;

/** Where a command runs in a cluster. This follows from its declaration, bar a few exceptions. */
enum Route {
  /** Here, at once: no earlier write can matter to it. */
  FREE,
  /** Here, after the connection's earlier commands. */
  LOCAL,
  /** Here: it reads only what every node knows of every key. */
  HEADERS,
  /** Here if the values are, else where they are. */
  READ,
  /** At its keys' coordinator, or at the arbiter. */
  WRITE,
  /** Like a write, but it tells other clients to go ahead, so it must not overtake earlier ones. */
  SIGNAL,
  SCRIPT,
  TRANSACTION,
  /** On every node. */
  PUBLISH,
  /** On every node, one at a time. */
  SCRIPT_CACHE;

  static Route of(Command command) {
    return switch (command.name()) {
      case "ping", "echo", "select", "multi", "client|reply" -> FREE;
      case "exists", "touch", "type", "strlen", "watch", "object|idletime", "object|refcount" ->
          HEADERS;
      case "ttl", "pttl", "expiretime", "pexpiretime" -> HEADERS;
      case "del", "unlink", "lpush", "rpush", "lpushx", "rpushx" -> SIGNAL;
      case "exec" -> TRANSACTION;
      case "publish", "spublish" -> PUBLISH;
      case "script|load", "script|flush", "script|exists", "script|kill" -> SCRIPT_CACHE;
      default -> byFlags(command);
    };
  }

  private static Route byFlags(Command command) {
    if (command.is(Flags.SCRIPT)) {
      return SCRIPT;
    }
    return command.is(Flags.WRITE) ? WRITE : command.is(Flags.READ) ? READ : LOCAL;
  }

  /** Tells whether the command can do without the old values of its keys. */
  static boolean overwrites(Command command, Request request) {
    return switch (command.name()) {
      case "setex", "psetex", "setnx", "mset", "msetnx", "del", "unlink" -> true;
      case "set" -> !hasOption(request, "get");
      default -> false;
    };
  }

  private static boolean hasOption(Request request, String option) {
    for (int i = 3; i < request.count(); i++) {
      if (request.is(i, option)) {
        return true;
      }
    }
    return false;
  }

  /** Tells whether the command acts on its connection or its node, and so cannot run on another. */
  static boolean isBoundHere(Command command) {
    String name = command.name();
    return command.is(Flags.ADMIN)
        || command.is(Flags.NO_AUTH)
        || name.startsWith("client|")
        || name.endsWith("subscribe");
  }

  static boolean writesDatabases(Command command) {
    return command.is(Flags.WRITE | Flags.ALL_KEYS);
  }

  /** Returns the keys that a request names, in whichever databases. */
  static List<Key> keysOf(Command command, Request request, Keyspace keyspace, int database) {
    int count = command.keys().count(request);
    List<Key> keys = new ArrayList<>(count);
    for (int n = 0; n < count; n++) {
      keys.add(
          new Key(keyspace.name(), database, request.bytes(command.keys().position(request, n))));
    }
    if (command.name().equals("move")) {
      keys.add(new Key(keyspace.name(), databaseAt(request, 2, database), request.bytes(1)));
    } else if (command.name().equals("copy")) {
      for (int i = 3; i + 1 < request.count(); i++) {
        if (request.is(i, "db")) {
          keys.add(
              new Key(keyspace.name(), databaseAt(request, i + 1, database), request.bytes(2)));
        }
      }
    }
    return keys;
  }

  /** Reads an argument as a database's number; one that is none is for the handler to refuse. */
  static int databaseAt(Request request, int index, int otherwise) {
    long number =
        Numbers.parseLong(request.buffer(), request.offset(index), request.length(index), -1);
    return number >= 0 && number <= Integer.MAX_VALUE ? (int) number : otherwise;
  }
}
