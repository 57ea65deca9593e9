package io.arcstore.arc.internal.memory;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ArenaTest implements ExtentOwners {
  private static final long SEED = Long.getLong("seed", 1);
  private static final int M = 1 << 20;

  private final Map<Integer, Integer> sizes = new HashMap<>();
  private final Map<Integer, Long> addresses = new HashMap<>();
  private final Set<Integer> pinned = new HashSet<>();
  private final Set<Integer> locked = new HashSet<>();

  /** Whether pins come too late for {@link #isPinned} to see them. */
  private boolean pinsRace;

  private CountingSource source;
  private Arena arena;

  @ParameterizedTest
  @ValueSource(strings = {"foreign", "mapped", "direct", "mapped,direct"})
  void extentsKeepTheirBytesAndTheBillIsTrue(String names) throws IOException {
    System.out.println("seed " + SEED);
    open(names);
    var random = new Random(SEED);
    for (int step = 1; step <= 2500; step++) {
      int owner = 1 + random.nextInt(300);
      source.refusing = step % 500 > 450;
      if (!sizes.containsKey(owner)) {
        long before = bill();
        try {
          add(owner, Arena.footprint(1 + random.nextInt(1 << random.nextInt(21))), 12 * M - before);
        } catch (IOException refusal) {
          assertThat(bill()).isEqualTo(before);
        }
        assertThat(bill()).isLessThanOrEqualTo(12 * M);
      } else if (random.nextInt(40) == 0) {
        pinned.add(owner);
      } else if (!pinned.remove(owner)) {
        evict(owner);
      }
      if (step % 25 == 0) {
        pinsRace = random.nextBoolean();
        arena.retreat(random.nextInt(2 * M), random.nextBoolean());
        arena.releaseSurplus();
        check();
      }
    }
    pinned.clear();
    arena.retreat(bill(), true);
    arena.releaseSurplus();
    assertThat(bill()).isZero();
  }

  @ParameterizedTest
  @ValueSource(strings = {"foreign", "mapped", "direct"})
  void aSmallRetreatEvictsOnlyWhatItMust(String name) throws IOException {
    open(name);
    for (int owner = 1; owner <= 1024; owner++) {
      add(owner, 4096, 8 * M);
    }
    arena.retreat(10 * 4096, true);
    arena.releaseSurplus();
    assertThat(sizes).hasSize(1014);
    assertThat(arena.residentBytes()).isEqualTo(1014 * 4096);
    check();
  }

  @ParameterizedTest
  @ValueSource(strings = {"foreign", "mapped", "direct"})
  void aLargeArenaAllocatesOnlyInPrepareGrowth(String name) throws IOException {
    open(name);
    int ahead = 0;
    for (int owner = 1; owner <= 90; owner++) {
      int before = source.allocations;
      add(owner, M, 16 * M);
      assertThat(owner < 70 || source.allocations == before).isTrue();
      before = source.allocations;
      arena.prepareGrowth();
      ahead += source.allocations - before;
      assertThat(source.wholeBytes).isLessThanOrEqualTo(bill());
    }
    assertThat(ahead).isGreaterThan(3);
    check();
  }

  @Test
  void theArenaMayGrowAndRetreatWhileTheSpareIsBeingAllocated() throws IOException {
    open("direct");
    for (int owner = 1; owner <= 70; owner++) {
      add(owner, M, 16 * M);
    }
    source.beforeAllocating =
        () -> {
          source.beforeAllocating = () -> {};
          try {
            add(71, M, 16 * M);
          } catch (IOException e) {
            throw new AssertionError(e);
          }
          arena.retreat(4 * M, true);
          arena.releaseSurplus();
        };
    arena.prepareGrowth();
    assertThat(sizes).hasSize(68);
    assertThat(source.wholeBytes).as("the late spare was freed").isLessThan(70L * M);
    check();
  }

  @Test
  void itGrowsPastTwoThousandSegments() throws IOException {
    open("direct");
    for (int owner = 1; owner <= 2100; owner++) {
      add(owner, 38 << 10, 75 << 10);
    }
    assertThat(source.open).isGreaterThan(2048);
    check();
  }

  @AfterEach
  void everythingIsFreed() {
    if (arena != null) {
      arena.close();
      assertThat(bill() + source.open).isZero();
    }
  }

  private void open(String names) {
    source = new CountingSource(names);
    arena = new Arena(this, source);
  }

  private long bill() {
    return arena.residentBytes() + arena.tagBytes();
  }

  private void add(int owner, int bytes, long allowance) throws IOException {
    long address = arena.allocate(bytes, owner, allowance);
    if (address != Arena.NONE) {
      sizes.put(owner, bytes);
      addresses.put(owner, address);
      arena.buffer(address).putInt(Arena.offset(address), owner);
      arena.buffer(address).putInt(Arena.offset(address) + bytes - Integer.BYTES, owner);
    }
  }

  private void check() {
    arena.checkInvariants();
    assertThat(locked).isEmpty();
    assertThat(source.wholeBytes).isLessThanOrEqualTo(bill());
    addresses.forEach(
        (owner, address) -> {
          int start = Arena.offset(address);
          assertThat(arena.buffer(address).getInt(start)).isEqualTo(owner);
          assertThat(arena.buffer(address).getInt(start + sizes.get(owner) - Integer.BYTES))
              .isEqualTo(owner);
        });
  }

  @Override
  public int footprint(int owner) {
    return sizes.get(owner);
  }

  @Override
  public boolean isPinned(int owner) {
    return !pinsRace && pinned.contains(owner);
  }

  @Override
  public boolean tryLock(int owner) {
    return !pinned.contains(owner) && locked.add(owner);
  }

  @Override
  public void unlockAt(int owner, long address) {
    assertThat(locked.remove(owner)).isTrue();
    addresses.put(owner, address);
  }

  @Override
  public void evict(int owner) {
    assertThat(pinned).doesNotContain(owner);
    locked.remove(owner);
    arena.free(addresses.remove(owner), sizes.remove(owner));
  }
}
