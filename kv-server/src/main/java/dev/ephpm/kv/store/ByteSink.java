package dev.ephpm.kv.store;

import dev.ephpm.kv.store.memory.Native;
import dev.ephpm.kv.store.memory.OutOfRoomException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;

/** A reusable, growing array of bytes. Numbers of fixed size are little-endian. */
public final class ByteSink {
  static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
  static final VarHandle INTS =
      MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

  private static final int MAX_BYTES = Integer.MAX_VALUE - 16;
  private static final int INITIAL_BYTES = 256;
  private static final int KEPT_BYTES = 256 << 10;

  private byte[] bytes = new byte[INITIAL_BYTES];
  private int size;

  public byte[] array() {
    return bytes;
  }

  public int size() {
    return size;
  }

  public byte[] toByteArray() {
    return Arrays.copyOf(bytes, size);
  }

  /** Empties the sink, and gives back an array that has grown large. */
  public ByteSink clear() {
    size = 0;
    if (bytes.length > KEPT_BYTES) {
      bytes = new byte[INITIAL_BYTES];
    }
    return this;
  }

  public void truncate(int size) {
    this.size = size;
  }

  /** Adds room for the caller to fill, and returns its offset. Call {@link #array} afterwards. */
  public int extend(int length) {
    if (length > bytes.length - size) {
      grow((long) size + length);
    }
    size += length;
    return size - length;
  }

  public void writeByte(int value) {
    int at = extend(1);
    bytes[at] = (byte) value;
  }

  public void writeInt(int value) {
    int at = extend(Integer.BYTES);
    INTS.set(bytes, at, value);
  }

  public void writeLong(long value) {
    int at = extend(Long.BYTES);
    LONGS.set(bytes, at, value);
  }

  /** Writes an unsigned number, seven bits to a byte, lowest first. */
  public void writeVarint(long value) {
    long rest = value;
    for (; (rest & ~0x7fL) != 0; rest >>>= 7) {
      writeByte((int) rest | 0x80);
    }
    writeByte((int) rest);
  }

  public void write(byte[] source, int offset, int length) {
    int at = extend(length);
    System.arraycopy(source, offset, bytes, at, length);
  }

  /** Writes a varint length, then the bytes. */
  public void writeSized(byte[] source, int offset, int length) {
    writeVarint(length);
    write(source, offset, length);
  }

  void write(long address, int length) {
    int at = extend(length);
    Native.read(address, bytes, at, length);
  }

  private void grow(long needed) {
    if (needed > MAX_BYTES) {
      throw new OutOfRoomException("a buffer would exceed 2 GiB");
    }
    bytes = Arrays.copyOf(bytes, (int) Math.min(MAX_BYTES, Math.max(needed, 2L * size)));
  }
}
