package io.kerncast.bench.psmark;

import io.kerncast.bench.measure.Pacer;
import io.kerncast.bench.measure.Run;
import io.kerncast.bench.measure.Session;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;

/** Devices that one thread drives. */
final class Lane {
  private final List<Device> devices;
  private final PriorityQueue<Device> queue =
      new PriorityQueue<>(Comparator.comparingLong(device -> device.schedule.dueNanos()));
  private final ByteBuffer buffer;

  Lane(List<Device> devices) {
    this.devices = devices;
    queue.addAll(devices);
    buffer =
        ByteBuffer.allocateDirect(
            devices.stream().mapToInt(device -> device.largestBytes).max().orElseThrow());
  }

  void drive(Run run, long start, Duration length) {
    Pacer pacer = new Pacer();
    long end = start + length.multipliedBy(2).plus(Session.PATIENCE).toNanos();
    try {
      while (queue.element().schedule.dueNanos() < length.toNanos()) {
        Device device = queue.remove();
        long due = start + device.schedule.dueNanos();
        Schedule.Event event = device.schedule.next();
        queue.add(device);
        if (System.nanoTime() > end) {
          run.giveUp(event == Schedule.Event.PUBLISH ? 1 : 0);
        } else if (event == Schedule.Event.PUBLISH) {
          device.publish(run, buffer, device.schedule.size(), pacer.await(due, () -> {}));
        } else if (event != Schedule.Event.NOTHING) {
          pacer.await(due, () -> {});
          if (event == Schedule.Event.DISCONNECT) {
            device.disconnect();
          } else {
            device.reconnect();
          }
        }
      }
      pacer.await(start + length.toNanos(), () -> {});
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    devices.forEach(Device::sender);
  }
}
