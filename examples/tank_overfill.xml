<?xml version="1.0"?>
<!--
  A fuel tank is filled too far. The trip and the alarm share a level sensor and a power supply.

  arcade sequences examples/tank_overfill.xml
-->
<opsa-mef>
  <define-initiating-event name="overfill" event-tree="protection"/>
  <define-event-tree name="protection">
    <define-functional-event name="trip"><label>Inlet valve closes</label></define-functional-event>
    <define-functional-event name="alarm"><label>Operator stops the pump</label></define-functional-event>
    <define-functional-event name="ignition"><label>Spill ignites</label></define-functional-event>
    <define-sequence name="stopped"/>
    <define-sequence name="spill"/>
    <define-sequence name="fire"/>
    <initial-state>
      <fork functional-event="trip">
        <path state="works">
          <collect-formula><not><gate name="no-trip"/></not></collect-formula>
          <sequence name="stopped"/>
        </path>
        <path state="fails">
          <collect-formula><gate name="no-trip"/></collect-formula>
          <fork functional-event="alarm">
            <path state="works">
              <collect-formula><not><gate name="no-response"/></not></collect-formula>
              <sequence name="stopped"/>
            </path>
            <path state="fails">
              <collect-formula><gate name="no-response"/></collect-formula>
              <fork functional-event="ignition">
                <path state="no">
                  <collect-expression><sub><int value="1"/><parameter name="ignites"/></sub></collect-expression>
                  <sequence name="spill"/>
                </path>
                <path state="yes">
                  <collect-expression><parameter name="ignites"/></collect-expression>
                  <sequence name="fire"/>
                </path>
              </fork>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="safeguards">
    <define-gate name="no-trip"><or><gate name="no-signal"/><basic-event name="valve"/></or></define-gate>
    <define-gate name="no-response"><or><gate name="no-signal"/><basic-event name="operator"/></or></define-gate>
    <define-gate name="no-signal"><or><basic-event name="sensor"/><basic-event name="power"/></or></define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="ignites"><float value="0.1"/></define-parameter>
    <define-basic-event name="sensor"><float value="0.002"/></define-basic-event>
    <define-basic-event name="power"><float value="0.0005"/></define-basic-event>
    <define-basic-event name="valve"><float value="0.02"/></define-basic-event>
    <define-basic-event name="operator"><float value="0.1"/></define-basic-event>
  </model-data>
</opsa-mef>
