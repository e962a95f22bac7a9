package dev.ephpm.kv.collection;

import static dev.ephpm.kv.collection.Members.bytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ephpm.kv.store.MalformedChangeException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** These bytes are in users' files: a change that fails here cannot be released. */
class FormatTest {
  private static final HexFormat HEX = HexFormat.ofDelimiter(" ");

  private static String hex(byte[] bytes) {
    return HEX.formatHex(bytes);
  }

  @Test
  void hash() {
    Stored<HashValue> hash = new Stored<>(new HashValue(Members.hasher(1)));
    assertThat(hex(hash.change(h -> h.put(bytes("id"), 0, 2, bytes("7"), 0, 1))))
        .isEqualTo("01 02 69 64 87");
    hash.change(h -> h.put(bytes("n"), 0, 1, bytes("-300"), 0, 4));
    assertThat(hex(hash.packed())).isEqualTo("01 02 00 02 69 64 87 01 6e f1 d4 fe");
    assertThat(hex(hash.change(h -> h.remove(bytes("n"), 0, 1)))).isEqualTo("02 01 6e");
  }

  @Test
  void set() {
    Stored<SetValue> set = new Stored<>(new SetValue(Members.hasher(1)));
    set.change(s -> s.add(bytes("5"), 0, 1));
    assertThat(hex(set.packed())).isEqualTo("11 05");
    set.change(s -> s.add(bytes("-200"), 0, 4));
    assertThat(hex(set.packed())).isEqualTo("12 38 ff 05 00");
    set.change(s -> s.add(bytes("a"), 0, 1));
    assertThat(hex(set.packed())).isEqualTo("01 03 00 f1 38 ff 85 01 61");
  }

  @Test
  void sortedSet() {
    Stored<SortedSetValue> sorted = new Stored<>(new SortedSetValue(Members.hasher(1)));
    sorted.change(z -> z.put(bytes("a"), 0, 1, 2));
    sorted.change(z -> z.put(bytes("b"), 0, 1, 1.5));
    sorted.change(z -> z.put(bytes("c"), 0, 1, 0.1));
    assertThat(hex(sorted.packed()))
        .isEqualTo("01 03 00 01 63 fc 9a 99 99 99 99 99 b9 3f 01 62 fb 00 00 c0 3f 01 61 82");
    assertThat(hex(sorted.change(z -> z.removeRange(1, 2)))).isEqualTo("03 81 82");
  }

  @Test
  void list() {
    Stored<ListValue> list = new Stored<>(new ListValue());
    byte[] edit =
        list.change(
            l -> {
              l.insert(0, bytes("a"), 0, 1);
              l.insert(0, bytes("b"), 0, 1);
              l.replace(1, bytes("c"), 0, 1);
              l.removeEqual(bytes("b"), 0, 1, 5, true);
            });
    assertThat(hex(edit)).isEqualTo("01 01 61 04 80 01 62 05 81 01 63 06 f0 ff 01 62");
    assertThat(hex(list.packed())).isEqualTo("01 01 00 01 63");
    assertThat(hex(list.change(l -> l.insert(1, new byte[200], 0, 200)))).startsWith("01 f8 c8 00");
    assertThat(hex(list.change(l -> l.insert(2, new byte[300], 0, 300)))).startsWith("01 f9 2c 01");
    assertThat(hex(list.change(l -> l.insert(3, new byte[65536], 0, 65536))))
        .startsWith("01 fa 00 00 01 00");
  }

  @Test
  void stepsThatDoNotFitTheValueAreCutDownOrIgnored() {
    Stored<ListValue> list = new Stored<>(new ListValue());
    list.apply(HEX.parseHex("01 01 61 04 89 01 62 05 89 01 63 03 89 81 01 01 64 03 82 89"));
    assertThat(list.content()).containsExactly("a", "b");
  }

  @Test
  void aMalformedEditChangesNothing() {
    SetValue set = new SetValue(Members.hasher(1));
    set.openEmpty();
    byte[] edit = HEX.parseHex("01 01 61 01 05 61");
    assertThatThrownBy(() -> set.apply(edit, 0, edit.length))
        .isInstanceOf(MalformedChangeException.class)
        .hasMessageContaining("cut short");
    assertThat(set.size()).isZero();
  }

  static Stream<Supplier<CollectionValue>> handles() {
    return Stream.of(
        ListValue::new,
        () -> new SetValue(Members.hasher(1)),
        () -> new HashValue(Members.hasher(1)),
        () -> new SortedSetValue(Members.hasher(1)));
  }

  private static byte[] noise(Random random, int length) {
    byte[] likely = HEX.parseHex("00 01 01 01 02 03 04 05 06 80 81 82 85 f0 f3 f7 f8 fa fb fc ff");
    byte[] bytes = new byte[length];
    for (int i = 0; i < length; i++) {
      bytes[i] = likely[random.nextInt(likely.length)];
    }
    return bytes;
  }

  @ParameterizedTest
  @MethodSource("handles")
  void randomEditsAreAppliedOrRefusedWhole(Supplier<CollectionValue> handles) {
    Random random = new Random(11);
    Stored<CollectionValue> value = new Stored<>(handles.get());
    int applied = 0;
    for (int i = 0; i < 10_000; i++) {
      byte[] edit = noise(random, 1 + random.nextInt(7));
      List<String> before = value.content();
      try {
        value.apply(edit);
        applied++;
      } catch (MalformedChangeException e) {
        assertThat(value.content()).isEqualTo(before);
      }
    }
    assertThat(applied).isBetween(10, 5000);
  }

  @ParameterizedTest
  @MethodSource("handles")
  void aDamagedPackedValueNeverShowsBytesFromBeyondItself(Supplier<CollectionValue> handles) {
    Random random = new Random(12);
    CollectionValue handle = handles.get();
    Stored<CollectionValue> value = new Stored<>(handle);
    int refused = 0;
    for (int i = 0; i < 5_000; i++) {
      Arrays.fill(handle.packedBuffer(200), (byte) 'S');
      byte[] packed = noise(random, 3 + random.nextInt(8));
      packed[0] = 1;
      packed[1] = (byte) random.nextInt(4);
      packed[2] = 0;
      value.setPacked(packed);
      try {
        assertThat(value.content()).noneMatch(member -> member.contains("S"));
      } catch (MalformedChangeException e) {
        refused++;
      }
    }
    assertThat(refused).isBetween(500, 4990);
  }
}
