description: HASS before TinySleepNet on the open Sleep-EDF cassettes, with people held out
extends: _hass
corpus: {name: sleep_edf}

demo:
  corpus: {wake_minutes: 0.5}
  train: {max_epochs: 7}
