package dev.ephpm.kv.cluster.link;

import java.io.DataInput;
import java.io.DataOutput;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/** A member on the wire: id, incarnation, IP address and port. */
public final class MemberCodec {
  private MemberCodec() {}

  /** Writes a member, whose address must be resolved. */
  public static void write(Member member, DataOutput out) throws IOException {
    byte[] ip = member.address().getAddress().getAddress();
    out.writeUTF(member.id());
    out.writeLong(member.incarnation());
    out.writeByte(ip.length);
    out.write(ip);
    out.writeShort(member.address().getPort());
  }

  /** Reads a member, with no name look-up. */
  public static Member read(DataInput in) throws IOException {
    String id = in.readUTF();
    long incarnation = in.readLong();
    byte[] ip = new byte[in.readUnsignedByte()];
    in.readFully(ip);
    int port = in.readUnsignedShort();
    return new Member(id, incarnation, new InetSocketAddress(InetAddress.getByAddress(ip), port));
  }
}
