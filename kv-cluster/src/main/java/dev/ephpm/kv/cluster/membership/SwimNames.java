package dev.ephpm.kv.cluster.membership;

import dev.ephpm.kv.cluster.link.Member;
import io.netty.util.NetUtil;
import io.scalecube.cluster.transport.api.Transport;
import java.net.InetSocketAddress;

/**
 * Members and addresses as ScaleCube names them. To ScaleCube each incarnation is a member of its
 * own, so a restarted node never has to argue with the news of its own death.
 */
final class SwimNames {
  static final String NAMESPACE = "ephpm";

  private SwimNames() {}

  static io.scalecube.cluster.Member toSwim(Member member) {
    return new io.scalecube.cluster.Member(
        member.id() + "/" + member.incarnation(), null, toSwim(member.address()), NAMESPACE);
  }

  static String toSwim(InetSocketAddress address) {
    return NetUtil.toAddressString(address.getAddress()) + ":" + address.getPort();
  }

  static Member fromSwim(io.scalecube.cluster.Member member) {
    int slash = member.id().lastIndexOf('/');
    return new Member(
        member.id().substring(0, slash),
        Long.parseLong(member.id().substring(slash + 1)),
        fromSwim(member.address()));
  }

  static InetSocketAddress fromSwim(String address) {
    return new InetSocketAddress(
        NetUtil.createInetAddressFromIpAddressString(Transport.parseHost(address)),
        Transport.parsePort(address));
  }
}
