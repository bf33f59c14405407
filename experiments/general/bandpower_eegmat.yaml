description: Band powers into boosted trees on mental arithmetic, by subject; the baseline to beat
extends: _eegmat
model: {name: bandpower}
