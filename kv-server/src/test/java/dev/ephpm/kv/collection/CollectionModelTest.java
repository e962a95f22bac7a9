package dev.ephpm.kv.collection;

import static dev.ephpm.kv.collection.Members.bytes;
import static dev.ephpm.kv.collection.Members.text;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ephpm.kv.collection.Members.Mix;
import dev.ephpm.kv.store.KeyHash;
import dev.ephpm.kv.store.Structure;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Each type beside a plain model, growing and shrinking twice. A follower with another seed is fed
 * the edits, and frozen images are read only after the value has changed further.
 */
class CollectionModelTest {
  private static final double[] SCORES = {
    0, 1, -1, 0.1, 1.5, 1e300, -1e-300, 0x1p53, 1700000000123.0, 1 / 0.0, -1 / 0.0
  };

  private final Random random = new Random(7);

  static Stream<Arguments> shapes() {
    return Stream.of(Mix.values())
        .flatMap(mix -> Stream.of(8, 150, 700, 9000).map(size -> Arguments.of(mix, size)));
  }

  private <V extends CollectionValue> void exercise(
      Function<KeyHash, V> handles,
      int size,
      BiConsumer<V, Boolean> step,
      Supplier<List<String>> model) {
    Stored<V> leader = new Stored<>(handles.apply(Members.hasher(1)));
    Stored<V> follower = new Stored<>(handles.apply(Members.hasher(2)));
    int phase = Math.max(size * 2, 300);
    Structure.Image image = null;
    List<String> whenFrozen = null;
    for (int i = 0; i < phase * 4; i++) {
      boolean growing = i / phase % 2 == 0;
      follower.apply(leader.change(value -> step.accept(value, random.nextInt(10) > 0 == growing)));
      if (i % (phase / 3) == 0) {
        List<String> expected = model.get();
        assertEquals(expected, leader.content());
        assertEquals(expected, follower.content());
        if (image != null) {
          Stored<V> rebuilt = new Stored<>(handles.apply(Members.hasher(3)));
          Stored.edits(image).forEach(rebuilt::apply);
          assertEquals(whenFrozen, rebuilt.content());
        }
        image = leader.paged() == null ? null : leader.paged().freeze();
        whenFrozen = expected;
      }
    }
  }

  private String victim(CollectionValue value, Mix mix, int size) {
    return value.size() > 0 && random.nextInt(4) > 0
        ? text(value.member(random.nextInt(value.size())))
        : Members.draw(random, mix, size);
  }

  @ParameterizedTest
  @MethodSource("shapes")
  void hashBehavesAsAMap(Mix mix, int size) {
    Map<String, String> model = new HashMap<>();
    exercise(
        HashValue::new,
        size,
        (hash, add) -> {
          String field = add ? Members.draw(random, mix, size) : victim(hash, mix, size);
          int length = field.length();
          assertEquals(
              model.get(field), hash.find(bytes(field), 0, length) ? text(hash.value()) : null);
          if (add) {
            String value = Members.draw(random, mix, 400);
            assertEquals(
                model.put(field, value) == null,
                hash.put(bytes("." + field), 1, length, bytes(value), 0, value.length()));
          } else {
            assertEquals(model.remove(field) != null, hash.remove(bytes(field), 0, length));
          }
          assertEquals(model.size(), hash.size());
        },
        () -> model.entrySet().stream().map(Object::toString).sorted().toList());
  }

  @ParameterizedTest
  @MethodSource("shapes")
  void setBehavesAsASet(Mix mix, int size) {
    Set<String> model = new HashSet<>();
    exercise(
        SetValue::new,
        size,
        (set, add) -> {
          String member = add ? Members.draw(random, mix, size) : victim(set, mix, size);
          int length = member.length();
          assertEquals(model.contains(member), set.find(bytes(member), 0, length));
          if (add) {
            assertEquals(model.add(member), set.add(bytes("." + member), 1, length));
          } else {
            assertEquals(model.remove(member), set.remove(bytes(member), 0, length));
          }
          assertEquals(model.size(), set.size());
        },
        () -> model.stream().sorted().toList());
  }

  @ParameterizedTest
  @MethodSource("shapes")
  void listBehavesAsAList(Mix mix, int size) {
    List<String> model = new ArrayList<>();
    exercise(
        hasher -> new ListValue(),
        size,
        (list, add) -> {
          String element = Members.draw(random, mix, 400);
          int where = random.nextInt(3);
          int index = where == 0 ? 0 : where == 1 ? model.size() : random.nextInt(model.size() + 1);
          if (add || model.isEmpty()) {
            model.add(index, element);
            list.insert(index, bytes(element), 0, element.length());
          } else {
            shrink(list, model, Math.min(index, model.size() - 1), element);
          }
          assertEquals(model.size(), list.size());
        },
        () -> List.copyOf(model));
  }

  private void shrink(ListValue list, List<String> model, int index, String element) {
    assertEquals(model.get(index), text(list.member(index)));
    int choice = random.nextInt(100);
    if (choice < 15) {
      model.set(index, element);
      list.replace(index, bytes(element), 0, element.length());
    } else if (choice < 17) {
      boolean fromTail = choice == 15;
      int removed = 0;
      for (; removed < 3 && model.contains(element); removed++) {
        model.remove(fromTail ? model.lastIndexOf(element) : model.indexOf(element));
      }
      assertEquals(removed, list.removeEqual(bytes(element), 0, element.length(), 3, fromTail));
    } else {
      int count = rangeLength(model.size(), index);
      model.subList(index, index + count).clear();
      list.removeRange(index, count);
    }
  }

  private int rangeLength(int size, int index) {
    return random.nextInt(300) > 0 ? 1 : Math.min(size - index, 1 + random.nextInt(size / 10 + 3));
  }

  private record Scored(String member, double score) {
    static final Comparator<Scored> ORDER =
        Comparator.comparingDouble(Scored::score).thenComparing(Scored::member);
  }

  @ParameterizedTest
  @MethodSource("shapes")
  void sortedSetBehavesAsASortedList(Mix mix, int size) {
    Map<String, Double> scores = new HashMap<>();
    List<Scored> model = new ArrayList<>();
    exercise(
        SortedSetValue::new,
        size,
        (sorted, add) -> {
          String member = add ? Members.draw(random, mix, size) : victim(sorted, mix, size);
          int length = member.length();
          Double old = scores.get(member);
          int rank = old == null ? -1 : indexOf(model, member, old);
          assertEquals(old, sorted.find(bytes(member), 0, length) ? sorted.score() : null);
          assertEquals(rank, sorted.rank(bytes(member), 0, length));
          if (!add && old != null && random.nextBoolean()) {
            List<Scored> range = model.subList(rank, rank + rangeLength(model.size(), rank));
            sorted.removeRange(rank, range.size());
            range.forEach(scored -> scores.remove(scored.member()));
            range.clear();
            return;
          }
          if (scores.remove(member) != null) {
            model.remove(rank);
          }
          double score =
              random.nextBoolean() ? SCORES[random.nextInt(SCORES.length)] : random.nextGaussian();
          if (add) {
            scores.put(member, score);
            model.add(~indexOf(model, member, score), new Scored(member, score));
            assertEquals(old == null, sorted.put(bytes("." + member), 1, length, score));
          } else {
            assertEquals(old != null, sorted.remove(bytes(member), 0, length));
          }
          int first = indexOf(model, "", score);
          assertEquals(first < 0 ? ~first : first, sorted.countBelow(score, false));
          assertEquals(~indexOf(model, "\u0100", score), sorted.countBelow(score, true));
        },
        () -> model.stream().map(scored -> scored.member() + "=" + scored.score()).toList());
  }

  private static int indexOf(List<Scored> model, String member, double score) {
    return Collections.binarySearch(model, new Scored(member, score), Scored.ORDER);
  }

  @ParameterizedTest
  @MethodSource("shapes")
  void equalScoresOrderMembersByTheirBytes(Mix mix, int size) {
    SortedSetValue sorted = new SortedSetValue(Members.hasher(1));
    List<String> model =
        Stream.generate(() -> Members.draw(random, mix, size)).limit(size).distinct().toList();
    model.forEach(member -> assertTrue(sorted.put(bytes(member), 0, member.length(), 0)));
    List<String> ordered = model.stream().sorted().toList();
    for (int i = 0; i < size; i++) {
      String probe = Members.draw(random, Mix.ANY, size);
      int at = Collections.binarySearch(ordered, probe);
      assertEquals(at < 0 ? ~at : at, sorted.countBelow(bytes(probe), 0, probe.length(), false));
      assertEquals(at < 0 ? ~at : at + 1, sorted.countBelow(bytes(probe), 0, probe.length(), true));
    }
  }
}
