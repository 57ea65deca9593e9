package io.arcstore.tier.internal.state;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.util.List;
import org.junit.jupiter.api.Test;

class BlockMapTest {
  @Test
  void theSearchForCleanBlocksCoversOnlyTheBatchThatWasLastFlushed() {
    var map = new BlockMap(TierLayout.of(1 << 20, 0));
    TrackedFile file = map.files.create("f", new FileStamp(new FileId(0, 1), 0, 0, 0));
    for (int block = 0; block < 100; block++) {
      map.put(file, block, new Copy(block, block + 1, 0, true));
    }
    for (long first = 0; first < 100; first += 10) {
      int[] batch = map.entriesOf(file, first, first + 10);
      for (int entry : batch) {
        map.setDirty(entry, false);
      }
      assertThat(List.of(file.cleanFrom, file.cleanLimit)).containsExactly(first, first + 10);
      for (int entry : batch) {
        map.remove(entry);
      }
    }

    map.put(file, 7, new Copy(0, 101, 0, false));
    map.put(file, 3, new Copy(1, 102, 0, false));
    assertThat(List.of(file.cleanFrom, file.cleanLimit)).containsExactly(3L, 8L);
  }
}
