package dev.ephpm.kv.collection;

/**
 * The packed form of a set that holds only integers: ascending, each as wide as the widest.
 *
 * <pre>
 * | 10 + width (1..8) | integer | integer | ...
 * </pre>
 */
final class PackedIntegers {
  private static final int FORMAT = 0x10;

  private final Buffer bytes;
  private int width = 1;

  PackedIntegers(Buffer bytes) {
    this.bytes = bytes;
  }

  void openEmpty() {
    bytes.length = 1;
    setWidth(1);
  }

  /** Takes up the value in the buffer, if it is in this format. */
  boolean open() {
    int declared = bytes.length == 0 ? 0 : bytes.array[0] - FORMAT;
    if (declared < 1 || declared > Long.BYTES) {
      return false;
    }
    if ((bytes.length - 1) % declared != 0) {
      throw Damage.because("an integer is cut short");
    }
    width = declared;
    return true;
  }

  int size() {
    return (bytes.length - 1) / width;
  }

  long get(int index) {
    return Element.readNumber(bytes.array, 1 + index * width, width);
  }

  /** The index of {@code value}, or the complement of where it belongs. */
  int indexOf(long value) {
    int low = 0;
    int high = size();
    while (low < high) {
      int middle = (low + high) >>> 1;
      long found = get(middle);
      if (found == value) {
        return middle;
      } else if (found < value) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return ~low;
  }

  void insert(int index, long value) {
    if (Element.widthOf(value) > width) {
      widen(Element.widthOf(value));
    }
    bytes.splice(1 + index * width, 0, width);
    Element.writeNumber(bytes.array, 1 + index * width, width, value);
  }

  void remove(int index) {
    bytes.splice(1 + index * width, width, 0);
  }

  private void widen(int wider) {
    int size = size();
    bytes.extend(size * (wider - width));
    for (int i = size - 1; i >= 0; i--) {
      Element.writeNumber(bytes.array, 1 + i * wider, wider, get(i));
    }
    setWidth(wider);
  }

  private void setWidth(int newWidth) {
    width = newWidth;
    bytes.array[0] = (byte) (FORMAT + newWidth);
  }
}
