package dev.ephpm.kv.cluster.membership;

import dev.ephpm.kv.cluster.link.MemberCodec;
import io.scalecube.cluster.Member;
import io.scalecube.cluster.fdetector.FailureDetectorImpl;
import io.scalecube.cluster.gossip.GossipProtocolImpl;
import io.scalecube.cluster.membership.MemberStatus;
import io.scalecube.cluster.membership.MembershipProtocolImpl;
import io.scalecube.cluster.transport.api.Message;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.Externalizable;
import java.io.IOException;
import java.io.ObjectInput;
import java.io.ObjectOutput;
import java.io.UncheckedIOException;
import java.lang.reflect.Constructor;
import java.net.ProtocolException;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Membership messages as bytes, without Java serialization.
 *
 * <p>ScaleCube's message classes are not public, but they read and write their own fields through
 * {@link Externalizable}. This codec gives them streams in which an object is a one-byte tag from a
 * fixed list, so no class name is ever read and nothing outside the list can be made.
 */
final class SwimCodec {
  static final String PROBE = "kv/probe";
  static final String PROBE_ACK = "kv/probeAck";
  static final String GOODBYE = "kv/goodbye";

  private static final int MAX_DEPTH = 8;
  private static final Map<String, Kind> PAYLOADS =
      Map.ofEntries(
          Map.entry(FailureDetectorImpl.PING, Kind.PING),
          Map.entry(FailureDetectorImpl.PING_REQ, Kind.PING),
          Map.entry(FailureDetectorImpl.PING_ACK, Kind.PING),
          Map.entry(MembershipProtocolImpl.SYNC, Kind.SYNC),
          Map.entry(MembershipProtocolImpl.SYNC_ACK, Kind.SYNC),
          Map.entry(MembershipProtocolImpl.MEMBERSHIP_GOSSIP, Kind.RECORD),
          Map.entry(GossipProtocolImpl.GOSSIP_REQ, Kind.GOSSIP_REQUEST),
          Map.entry(PROBE, Kind.NULL),
          Map.entry(PROBE_ACK, Kind.NULL),
          Map.entry(GOODBYE, Kind.NULL));

  /** The allow-list. The tags are part of the protocol. */
  private enum Kind {
    NULL(0, Void.class),
    STRING(1, String.class),
    MEMBER(2, Member.class),
    STATUS(3, MemberStatus.class),
    ACK_TYPE(4, hidden("fdetector.PingData$AckType")),
    MESSAGE(5, Message.class),
    PING(6, hidden("fdetector.PingData")),
    SYNC(7, hidden("membership.SyncData")),
    RECORD(8, hidden("membership.MembershipRecord")),
    GOSSIP_REQUEST(9, hidden("gossip.GossipRequest")),
    GOSSIP(10, hidden("gossip.Gossip"));

    final int tag;
    final Class<?> type;

    Kind(int tag, Class<?> type) {
      this.tag = tag;
      this.type = type;
    }

    private static Class<?> hidden(String name) {
      try {
        return Class.forName("io.scalecube.cluster." + name);
      } catch (ClassNotFoundException e) {
        throw new IllegalStateException("this version of ScaleCube has no " + name, e);
      }
    }

    static Kind of(@Nullable Object value) throws ProtocolException {
      for (Kind kind : values()) {
        if (value == null ? kind == NULL : kind.type == value.getClass()) {
          return kind;
        }
      }
      throw new ProtocolException("not part of a membership message: " + value);
    }

    static Kind tagged(int tag) throws ProtocolException {
      for (Kind kind : values()) {
        if (kind.tag == tag) {
          return kind;
        }
      }
      throw new ProtocolException("unknown tag " + tag);
    }

    boolean startsWithCount() {
      return this == MESSAGE || this == SYNC || this == GOSSIP_REQUEST;
    }

    /** A message's header values and data, and a ping's fields after "from" and "to". */
    boolean allowsNull(int field) {
      return this == MESSAGE || (this == PING && field >= 2);
    }
  }

  private SwimCodec() {}

  static byte[] encode(Message message) {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream(256);
    try {
      new Output(bytes).writeObject(message);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return bytes.toByteArray();
  }

  static Message decode(byte[] bytes) throws ProtocolException {
    if (!(read(bytes) instanceof Message message)) {
      throw new ProtocolException("not a membership message");
    }
    return message;
  }

  /** Returns the payload of a sync that tells nothing, and so only asks. */
  static Object emptySync() {
    try {
      return read(new byte[] {(byte) Kind.SYNC.tag, 0, 0, 0, 0});
    } catch (ProtocolException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static Object read(byte[] bytes) throws ProtocolException {
    try {
      Input in = new Input(bytes);
      Object value = in.readObject();
      if (value == null || in.available() > 0) {
        throw new ProtocolException("bytes follow the message");
      }
      return value;
    } catch (ProtocolException e) {
      throw e;
    } catch (IOException | ClassCastException | IllegalArgumentException e) {
      throw new ProtocolException("malformed (" + e.getClass().getSimpleName() + ")");
    }
  }

  private static final class Output extends DataOutputStream implements ObjectOutput {
    Output(ByteArrayOutputStream bytes) {
      super(bytes);
    }

    @Override
    public void writeObject(@Nullable Object value) throws IOException {
      writeByte(Kind.of(value).tag);
      if (value instanceof String text) {
        writeUTF(text);
      } else if (value instanceof Enum<?> constant) {
        writeUTF(constant.name());
      } else if (value instanceof Member member) {
        MemberCodec.write(SwimNames.fromSwim(member), this);
      } else if (value instanceof Externalizable fields) {
        fields.writeExternal(this);
      }
    }
  }

  private static final class Input extends DataInputStream implements ObjectInput {
    private Kind parent = Kind.NULL;
    private int field;
    private int depth;

    Input(byte[] bytes) {
      super(new ByteArrayInputStream(bytes));
    }

    @Override
    public @Nullable Object readObject() throws IOException {
      Kind kind = Kind.tagged(readUnsignedByte());
      if (kind == Kind.NULL && !parent.allowsNull(field)) {
        throw new ProtocolException("a required field is missing");
      }
      field++;
      return switch (kind) {
        case NULL -> null;
        case STRING -> readUTF();
        case MEMBER -> SwimNames.toSwim(MemberCodec.read(this));
        case STATUS, ACK_TYPE -> constant(kind, readUTF());
        default -> readFields(kind);
      };
    }

    private static Object constant(Kind kind, String name) throws ProtocolException {
      for (Object constant : kind.type.getEnumConstants()) {
        if (((Enum<?>) constant).name().equals(name)) {
          return constant;
        }
      }
      throw new ProtocolException("unknown constant of " + kind);
    }

    private Object readFields(Kind kind) throws IOException {
      if (depth == MAX_DEPTH) {
        throw new ProtocolException("nested too deeply");
      }
      if (kind.startsWithCount()) {
        checkCount();
      }
      Kind outer = parent;
      int outerField = field;
      parent = kind;
      field = 0;
      depth++;
      Externalizable value;
      try {
        Constructor<?> constructor = kind.type.getConstructor();
        constructor.setAccessible(true);
        value = (Externalizable) constructor.newInstance();
        value.readExternal(this);
      } catch (ReflectiveOperationException e) {
        throw new IllegalStateException("cannot make a " + kind.type, e);
      }
      depth--;
      parent = outer;
      field = outerField;
      if (value instanceof Message message) {
        checkPayload(message);
      }
      return value;
    }

    /** ScaleCube sizes a collection by this number before it reads an element. */
    private void checkCount() throws IOException {
      mark(Integer.BYTES);
      int count = readInt();
      if (count < 0 || count > available()) {
        throw new ProtocolException("a count is larger than the message");
      }
      reset();
    }

    /** ScaleCube casts by the qualifier, and one exception would end its subscription for good. */
    private static void checkPayload(Message message) throws ProtocolException {
      String qualifier = message.qualifier();
      if (qualifier == null || PAYLOADS.get(qualifier) != Kind.of(message.data())) {
        throw new ProtocolException("the payload does not fit the qualifier");
      }
    }
  }
}
