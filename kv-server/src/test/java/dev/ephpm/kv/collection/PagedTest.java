package dev.ephpm.kv.collection;

import static dev.ephpm.kv.collection.Members.bytes;
import static dev.ephpm.kv.collection.Members.text;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.ephpm.kv.store.Structure;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class PagedTest {
  private static void add(SetValue set, String member) {
    set.add(bytes(member), 0, member.length());
  }

  @Test
  void aScanVisitsEachLastingMemberOnceWhileTheSetGrowsAndShrinks() {
    SetValue set = new SetValue(Members.hasher(5));
    set.openEmpty();
    // Enough members for some to share a 32-bit hash.
    int lasting = 200_000;
    for (int i = 0; i < lasting; i++) {
      add(set, "k" + i);
    }
    int[] visits = new int[lasting];
    int steps = 0;
    long cursor = 0;
    do {
      cursor =
          set.scan(
              cursor,
              1,
              member -> {
                if (member.array()[member.offset()] == 'k') {
                  visits[Integer.parseInt(text(member).substring(1))]++;
                }
              });
      assertThat(cursor).isBetween(0L, (1L << 53) - 1);
      String passing = "p" + steps % 60_000;
      if (steps++ / 60_000 % 2 == 0) {
        add(set, passing);
      } else {
        set.remove(bytes(passing), 0, passing.length());
      }
    } while (cursor != 0);
    assertThat(visits).containsOnly(1);
  }

  @Test
  void footprintIsTheHeapThatIsReachedAndFallsWithTheSize() throws Exception {
    Random random = new Random(3);
    SortedSetValue sorted = new SortedSetValue(Members.hasher(5));
    ListValue list = new ListValue();
    for (int i = 0; i < 20_000; i++) {
      String member = (i % 10 == 0 ? "x".repeat(600) : "member") + i;
      sorted.put(bytes(member), 0, member.length(), random.nextInt(1000));
      list.insert(list.size(), bytes(member), 0, member.length());
    }
    long fullSorted = sorted.footprint();
    long fullList = list.footprint();
    assertThat(fullSorted).isCloseTo(reachable(sorted.paged), withinPercentage(1));
    assertThat(fullList).isCloseTo(reachable(list.paged), withinPercentage(1));

    sorted.paged.freeze();
    while (list.size() > 1000) {
      sorted.removeRange(random.nextInt(sorted.size()), 1);
      list.removeRange(random.nextInt(list.size()), 1);
    }
    assertThat(sorted.footprint())
        .isCloseTo(reachable(sorted.paged), withinPercentage(1))
        .isLessThan(fullSorted / 10);
    assertThat(list.footprint())
        .isCloseTo(reachable(list.paged), withinPercentage(1))
        .isLessThan(fullList / 10);
  }

  /** Sums the objects by HotSpot's layout with compressed references. */
  private static long reachable(Object root) throws IllegalAccessException {
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    List<Object> open = new ArrayList<>(List.of(root));
    long total = 0;
    while (!open.isEmpty()) {
      Object object = open.remove(open.size() - 1);
      if (object == null || object instanceof Enum || !seen.add(object)) {
        continue;
      }
      long size = 16;
      if (object instanceof byte[] array) {
        size += array.length;
      } else if (object instanceof int[] array) {
        size += 4L * array.length;
      } else if (object instanceof long[] array) {
        size += 8L * array.length;
      } else if (object instanceof Object[] array) {
        size += 4L * array.length;
        Collections.addAll(open, array);
      } else {
        size = 12;
        for (Class<?> type = object.getClass(); type != null; type = type.getSuperclass()) {
          for (Field field : type.getDeclaredFields()) {
            if (!Modifier.isStatic(field.getModifiers())) {
              size += field.getType() == long.class ? 8 : 4;
              field.setAccessible(true);
              open.add(field.getType().isPrimitive() ? null : field.get(object));
            }
          }
        }
      }
      total += (size + 7) & ~7;
    }
    return total;
  }

  @Test
  void anImageIsReadInBoundedEditsWhileTheListChanges() {
    Stored<ListValue> source = new Stored<>(new ListValue());
    source.change(
        list -> {
          for (int i = 0; i < 100_000; i++) {
            list.insert(i, bytes("e" + i), 0, ("e" + i).length());
          }
        });
    List<String> before = source.content();
    Structure.Image image = source.paged().freeze();
    CompletableFuture<List<byte[]>> edits =
        CompletableFuture.supplyAsync(() -> Stored.edits(image));
    Random random = new Random(1);
    ListValue list = source.open();
    while (list.size() > 1) {
      list.replace(random.nextInt(list.size()), bytes("changed"), 0, 6);
      list.removeRange(random.nextInt(list.size()), 1);
    }

    Stored<ListValue> rebuilt = new Stored<>(new ListValue());
    for (byte[] edit : edits.join()) {
      assertThat(edit.length).isLessThan(FrozenImage.EDIT_BYTES + 16);
      rebuilt.apply(edit);
    }
    assertThat(rebuilt.content()).isEqualTo(before);
  }
}
