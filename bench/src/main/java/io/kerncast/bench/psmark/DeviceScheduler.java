package io.kerncast.bench.psmark;

import io.kerncast.bench.measure.ClientGroup;
import io.kerncast.bench.measure.DeadlinePacer;
import io.kerncast.bench.measure.Trial;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;

/** Runs the events of several devices on one thread, in the order of their deadlines. */
final class DeviceScheduler {
  private final List<SimulatedDevice> devices;
  private final PriorityQueue<SimulatedDevice> queue =
      new PriorityQueue<>(Comparator.comparingLong(device -> device.schedule.dueNanos()));
  private final ByteBuffer buffer;

  DeviceScheduler(List<SimulatedDevice> devices) {
    this.devices = devices;
    queue.addAll(devices);
    buffer =
        ByteBuffer.allocateDirect(
            devices.stream().mapToInt(device -> device.largestBytes).max().orElseThrow());
  }

  void run(Trial trial, long start, Duration length) {
    DeadlinePacer pacer = new DeadlinePacer();
    long end = start + length.multipliedBy(2).plus(ClientGroup.LOSS_TIMEOUT).toNanos();
    try {
      while (queue.element().schedule.dueNanos() < length.toNanos()) {
        SimulatedDevice device = queue.remove();
        long due = start + device.schedule.dueNanos();
        DeviceSchedule.DeviceEvent event = device.schedule.next();
        queue.add(device);
        if (System.nanoTime() > end) {
          trial.countUnsent(event == DeviceSchedule.DeviceEvent.PUBLISH ? 1 : 0);
        } else if (event == DeviceSchedule.DeviceEvent.PUBLISH) {
          device.publish(trial, buffer, device.schedule.size(), pacer.await(due, () -> {}));
        } else if (event != DeviceSchedule.DeviceEvent.NOTHING) {
          pacer.await(due, () -> {});
          if (event == DeviceSchedule.DeviceEvent.DISCONNECT) {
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
    devices.forEach(SimulatedDevice::sender);
  }
}
