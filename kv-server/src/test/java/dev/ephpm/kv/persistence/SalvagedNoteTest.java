package dev.ephpm.kv.persistence;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ephpm.kv.store.Change;
import dev.ephpm.kv.store.ChangeReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A note claims that the files have every change before it, which salvaged files do not. */
class SalvagedNoteTest implements Extension {
  private int notesReplayed;

  @Override
  public void replayed(ChangeReader change) {
    notesReplayed += change.kind() == Change.NOTE ? 1 : 0;
  }

  @Override
  public void snapshot(Groups out) {}

  @Test
  void salvageKeepsTheKeysAndDropsTheNotes(@TempDir Path data) throws IOException {
    try (BareStore bare = new BareStore()) {
      Journal journal = bare.open(data).journal();
      bare.set("lost", "1");
      journal.writeUpTo(Long.MAX_VALUE);
      bare.set("kept", "2");
      bare.access.note(new byte[] {1}, 0, 1);
      bare.access.unlock();
    }
    String journal =
        DataFiles.names(data).stream()
            .filter(name -> name.contains("journal"))
            .findFirst()
            .orElseThrow();
    DataFiles.flip(data.resolve(journal), FileHeader.BYTES + 1);

    Salvage.run(data, damage -> {});

    try (BareStore bare = new BareStore()) {
      bare.open(data, this);
      assertEquals(Map.of("kept", "2"), bare.strings());
      assertEquals(0, notesReplayed);
    }
  }
}
