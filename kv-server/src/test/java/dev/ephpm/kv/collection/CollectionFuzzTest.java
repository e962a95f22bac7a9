package dev.ephpm.kv.collection;

import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.code_intelligence.jazzer.mutation.annotation.NotNull;
import dev.ephpm.kv.store.MalformedChangeException;
import java.util.Arrays;
import java.util.List;

/** Damaged bytes from a file or a peer. The first byte of an input picks the type. */
class CollectionFuzzTest {
  private static Stored<CollectionValue> empty(int type) {
    return new Stored<>(FormatTest.handles().toList().get(type & 3).get());
  }

  /** Steps that add 41 entries. With bit 2 of the type set, the last is long enough to page. */
  private static byte[] filling(int type) {
    Buffer edit = new Buffer();
    int arity = (type & 3) < 2 ? 1 : 2;
    for (int i = 0; i <= 40; i++) {
      edit.put(Step.PUT.code);
      if (i == 40 && (type & 4) != 0) {
        Element.putString(edit, new byte[3000], 0, 3000);
      } else {
        Element.putInteger(edit, i);
      }
      if (arity == 2) {
        Element.putInteger(edit, i % 7);
      }
    }
    return Arrays.copyOf(edit.array, edit.length);
  }

  @FuzzTest(maxDuration = "45s")
  void anEditIsRefusedWholeOrRestatedFaithfully(byte @NotNull [] input) {
    int type = input.length == 0 ? 0 : input[0];
    Stored<CollectionValue> value = empty(type);
    Stored<CollectionValue> follower = empty(type);
    value.apply(filling(type));
    follower.apply(filling(type));
    int start = Math.min(1, input.length);
    try {
      follower.apply(value.change(open -> open.apply(input, start, input.length - start)));
    } catch (MalformedChangeException refused) {
      // The follower then holds what the value held before.
    }
    assertThat(value.content()).isEqualTo(follower.content());
  }

  @FuzzTest(maxDuration = "45s")
  void aPackedValueIsUsableOrReportedAsDamaged(byte @NotNull [] input) {
    int type = input.length == 0 ? 0 : input[0];
    Stored<CollectionValue> value = empty(type);
    value.setPacked(Arrays.copyOfRange(input, Math.min(1, input.length), input.length));
    List<String> content;
    try {
      value.apply(filling(type));
      content = value.content();
    } catch (MalformedChangeException damaged) {
      return;
    }
    assertThat(content).hasSizeGreaterThan(40);
  }
}
