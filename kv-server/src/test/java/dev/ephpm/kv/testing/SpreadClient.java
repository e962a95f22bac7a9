package dev.ephpm.kv.testing;

import dev.ephpm.resp.RespValue;
import java.util.List;

/** One logical client that sends each command to the next of several nodes. */
public final class SpreadClient implements AutoCloseable {
  private final List<RespClient> nodes;
  private int current;
  private boolean staying;

  public SpreadClient(List<Integer> ports, int protocol) {
    nodes = ports.stream().map(RespClient::new).toList();
    nodes.forEach(node -> node.call("HELLO", protocol));
  }

  /** While set, commands go to one node, as a transaction or a subscription needs. */
  public void stay(boolean stay) {
    staying = stay;
  }

  /** Stays at a certain node; the numbers wrap around. */
  public void stayAt(int node) {
    current = node % nodes.size();
    staying = true;
  }

  public RespValue call(String... command) {
    return call(List.of(command));
  }

  public RespValue call(List<String> command) {
    if (!staying) {
      current = (current + 1) % nodes.size();
    }
    send(command);
    RespValue reply = read();
    if (setsUpTheConnection(command) && !reply.isError()) {
      for (int other = 1; other < nodes.size(); other++) {
        nodes.get((current + other) % nodes.size()).call(command.toArray());
      }
    }
    return reply;
  }

  /** Whether a command must go to every node, which it cannot from within a transaction. */
  public static boolean setsUpTheConnection(List<String> command) {
    return command.get(0).equalsIgnoreCase("select")
        || (command.size() == 3
            && command.get(1).equalsIgnoreCase("setname")
            && command.get(0).equalsIgnoreCase("client"));
  }

  /** Sends words that spaces divide, and returns the reply in short. */
  public String ask(String words) {
    return call(words.split(" ", -1)).toString();
  }

  public void send(List<String> command) {
    nodes.get(current).send(command.toArray());
  }

  public RespValue read() {
    return nodes.get(current).read();
  }

  @Override
  public void close() {
    nodes.forEach(RespClient::close);
  }
}
