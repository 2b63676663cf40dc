// Turns what the mouse or a finger does on the roll into gestures.
//
// A gesture may have `move(point)`, which is called while it is dragged, `end()`, called when a drag ends,
// and `click()`, called if it never moved. A finger scrolls the roll unless its gesture has `holdsTouch`.

const DRAG_THRESHOLD = {mouse: 4, touch: 8}; // A press that moves no further than this is a click.
const REACH = {mouse: 4, touch: 16}; // How far from a note or a beat the pointer may be, and still take it.
const BAR_LINE_PULL = 10; // A dragged loop's end snaps to a bar line this near.

let gesture = null;

const deviceOf = event => (event.pointerType === "touch" ? "touch" : "mouse");

// Returns the gesture that drags a loop, or moves the cursor with a click.
function loopDrag(from) {
  const pulled = time => {
    const line = loopBars()?.startOf(loopBars().nearestBar(time));
    return Math.abs(line - time) * roll.perSecond <= BAR_LINE_PULL ? line : time;
  };
  return {
    holdsTouch: from.isOnRuler,
    move(to) {
      this.region = [from.time, to.time].map(pulled).sort((a, b) => a - b);
    },
    end() {
      setLoop(this.region);
    },
    click() {
      moveCursor(from.time);
      say(pointText(from));
    },
  };
}

function listenToPointer() {
  const track = byId("track");
  const reachOf = event => REACH[deviceOf(event)];
  let pressed = null;
  let hasMoved = false;
  const isOwn = event => gesture && event.pointerId === pressed.pointerId;

  on(track, "pointerdown", event => {
    if (event.button !== 0 || !event.isPrimary) return;
    const point = roll.at(event);
    const how = {reach: reachOf(event), isTouch: event.pointerType === "touch", extend: event.shiftKey};
    gesture = tool && !point.isOnRuler ? tool.gestureAt(point, how) : loopDrag(point);
    [pressed, hasMoved] = [event, false];
    track.setPointerCapture(event.pointerId);
  });
  track.addEventListener("touchstart", event => gesture?.holdsTouch && event.preventDefault(), {
    passive: false,
  });
  track.addEventListener("pointermove", event => {
    const point = roll.at(event);
    if (!gesture) {
      byId("pointed").textContent = pointText(point);
      track.style.cursor = (!point.isOnRuler && tool?.pointerShape(point, reachOf(event))) || "";
    }
    if (!isOwn(event)) return;
    const travelled = Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY);
    const mayScroll = event.pointerType === "touch" && !gesture.holdsTouch;
    hasMoved ||= travelled > DRAG_THRESHOLD[deviceOf(event)] && !mayScroll;
    if (hasMoved) gesture.move?.(point);
    display();
  });
  on(track, "pointerup", event => {
    if (!isOwn(event)) return;
    if (hasMoved) gesture.end?.();
    else gesture.click?.();
    gesture = null;
  });
  on(track, "pointercancel", () => (gesture = null)); // A finger has begun to scroll.
  on(track, "dblclick", event => roll.at(event).isOnRuler || tool?.doubleClick(roll.at(event)));
  track.addEventListener("pointerleave", () => (byId("pointed").textContent = ""));

  on(
    track,
    "wheel",
    event => {
      const isZoom = event.ctrlKey || event.metaKey; // A pinch on a touchpad comes as this too.
      const hasRowsOutOfView = roll.scroller.scrollHeight > roll.scroller.clientHeight + 1;
      if (!isZoom && (hasRowsOutOfView || Math.abs(event.deltaX) >= Math.abs(event.deltaY))) return;
      event.preventDefault();
      if (isZoom) roll.zoom(2 ** clamp(-event.deltaY / 100, -0.5, 0.5), roll.at(event).time);
      else roll.scroller.scrollLeft += event.deltaY;
      followsCursor = roll.shows(player.position);
    },
    {passive: false},
  );
  on(roll.scroller, "scroll", () => (followsCursor = roll.shows(player.position)));
}
