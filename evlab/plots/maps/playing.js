// Puts each vehicle where it is at the slider's minute. `steps` are in order of vehicle and time.
const DOING = ["rented", "relocating", "charging"];
const PIXELS_APART = 4.5; // of the vehicles that stand at one station, which form a spiral
const GOLDEN_ANGLE = 2.39996;

const { vehicle, kind, origin, destination, start, end, soc_start, soc_end } = steps.data;
const { x, y } = stations.data;
const now = slider.value;
const metresAPixel = (plot.x_range.end - plot.x_range.start) / window.innerWidth || 0;
const standing = new Map();
const shown = { x: [], y: [], percent: [], vehicle: [], doing: [], size: [] };

for (let first = 0, next = 0; first < vehicle.length; first = next) {
  let at = first;
  for (next = first; vehicle[next] === vehicle[first]; next++) {
    if (start[next] <= now) at = next;
  }
  const isBusy = start[at] <= now && now < end[at];
  const done = isBusy ? (now - start[at]) / (end[at] - start[at]) : Number(now >= end[at]);
  const [from, to] = [origin[at], destination[at]];
  if (from < 0 || to < 0) continue;

  const isDriving = isBusy && from !== to;
  let [radius, angle] = [0, 0];
  if (!isDriving) {
    const station = done < 1 ? from : to;
    const count = (standing.get(station) ?? 0) + 1;
    standing.set(station, count);
    radius = PIXELS_APART * metresAPixel * Math.sqrt(count + 3);
    angle = GOLDEN_ANGLE * count;
  }
  shown.x.push(x[from] + done * (x[to] - x[from]) + radius * Math.cos(angle));
  shown.y.push(y[from] + done * (y[to] - y[from]) + radius * Math.sin(angle));
  shown.percent.push(100 * (soc_start[at] + done * (soc_end[at] - soc_start[at])));
  shown.vehicle.push(vehicle[at]);
  shown.doing.push((isBusy && DOING[kind[at]]) || "parked");
  shown.size.push(isBusy && kind[at] !== 2 && kind[at] >= 0 ? 11 : 6);
}
vehicles.data = shown;

const counts = DOING.map((name) => `${shown.doing.filter((each) => each === name).length} ${name}`);
slider.title = `${counts.join(", ")}. Time`;
