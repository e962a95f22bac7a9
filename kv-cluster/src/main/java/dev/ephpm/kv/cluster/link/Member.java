package dev.ephpm.kv.cluster.link;

import io.netty.util.NetUtil;
import java.net.InetSocketAddress;
import java.util.regex.Pattern;

/**
 * One run of one node.
 *
 * @param id names the node across restarts
 * @param incarnation differs on every start. A later start has a greater one unless the clock was
 *     set back, so only equality can be relied on.
 * @param address where the other nodes reach its cluster port
 */
public record Member(String id, long incarnation, InetSocketAddress address) {
  private static final Pattern ID = Pattern.compile("[!-~]{1,255}");

  /** Checks the id, which is then safe to log. */
  public Member {
    checkId(id);
  }

  /** Returns the id if it is valid, and throws {@link IllegalArgumentException} if not. */
  public static String checkId(String id) {
    if (!ID.matcher(id).matches()) {
      throw new IllegalArgumentException(
          "a node id must be 1 to 255 printable ASCII characters without spaces");
    }
    return id;
  }

  @Override
  public String toString() {
    return id + " at " + NetUtil.toSocketAddressString(address);
  }
}
