# yaml-language-server: $schema=../board.schema.json
# AM32's AT32DEV_F421 target, a flight controller and a motor. docs/motor.md explains it.
chip: AT32F421K8U7
firmware:
  - bootloader.elf # AM32's F421 bootloader for PB4
  - am32.elf
  - am32-settings.hex # the settings page at 0x08007C00, without which the bootloader starts nothing
uart: { USART1: none } # AM32's telemetry is binary
parts:
  # It arms after a second of zero throttle. For servo pulses instead:
  # { type: servo, pin: PB4, pulse: [1000us, 1250us@2.5s] }
  - { type: dshot, pin: PB4, rate: 300, throttle: [0, 500@2s, 1200@2.5s, 2047@3s, 800@3.5s] }
  - type: bldc
    # AM32's phases C, B and A, which makes its forward a positive speed.
    high: [PA8, PA9, PA10]
    low: [PA7, PB0, PB1]
    sense: [PA5, PA4, PA0]
    neutral: PA1
    voltageSense: PA6
    currentSense: PA3
    kv: 1000
    poles: 14
    supply: 12V
    propeller: 60mNm
